import { asBuffer, ByteReader } from '../../../core/codec/bytes.js';
import type { Codec } from '../../../core/codec/codec.js';
import type { FlatKey } from '../../../core/keys.js';
import type { Batch } from '../../../core/messages.js';
import { detached } from '../../../core/text.js';
import * as format from './batch-format.js';
import { TAG_BITS, TAG_MASK } from './batch-format.js';
import { type FieldSource, MAX_COMPILED_TUPLE, type RecordReader, readerFor } from './compiled-layouts.js';

/** Copying each string apart would double the cost of a record; this is the most that one of them keeps alive. */
const PIECE_LENGTH = 512;
const NO_HASHES = new Int32Array(0);
const NO_NUMBERS = new Float64Array(0);

/** What `nextRecord` gives when no record comes next. */
export const NO_RECORD = format.TAG_MASK;

const readAnyValue: RecordReader = (source, key) => source.valueFor(source.words[source.takeWords(1)], key);

/**
 * Reads one channel's batches. A record is read by `nextRecord`, `readTimestamp`, `readKey`, `readHash` and the function
 * that `nextReader` returns, in that order. The parts are results and not fields, since V8 tracks each store of a string.
 */
export class BatchDecoder implements FieldSource {
  watermark = -Infinity;
  isIdle = false;
  /** Those of the whole batch, and how many of them have been read. */
  hashes: Int32Array = NO_HASHES;
  hashAt = 0;
  words: Int32Array = new Int32Array(0);
  private wordCount = 0;
  private wordAt = 0;
  private numbers: Float64Array = NO_NUMBERS;
  private numberAt = 0;
  private letters = '';
  private letterAt = 0;
  private text = '';
  private textAt = 0;
  /** A copy of a stretch of `text`. */
  private piece = '';
  private pieceStart = 0;
  private pieceEnd = 0;
  private encoded: ByteReader | undefined = undefined;
  private hasTimestamps = false;
  private baseTime = Number.NaN;
  private readonly objectReaders: RecordReader[] = [];
  private readonly tupleReaders = new Array<RecordReader | undefined>(MAX_COMPILED_TUPLE + 1).fill(undefined);
  private dictionary: string[] = [];

  constructor(
    private readonly codec: Codec,
    private readonly dictionarySize: number,
  ) {}

  start({ words, hashes, numbers, letters, text, bytes, shapes }: Batch): void {
    this.words = words;
    this.wordCount = words.length;
    this.hashes = hashes ?? NO_HASHES;
    this.numbers = numbers ?? NO_NUMBERS;
    this.letters = letters ? asBuffer(letters).toString('latin1') : '';
    this.text = text;
    this.encoded = bytes && new ByteReader(bytes);
    this.wordAt = this.hashAt = this.numberAt = this.letterAt = this.textAt = this.pieceEnd = 0;
    for (const names of shapes ?? []) this.objectReaders.push(readerFor(names));
  }

  /** The next record's header, or NO_RECORD: then it is the turn of `readBetweenRecords`. */
  nextRecord(): number {
    const word = this.wordAt < this.wordCount ? this.words[this.wordAt] : NO_RECORD;
    if ((word & TAG_MASK) > format.LAST_RECORD_TAG) return NO_RECORD;
    this.wordAt++;
    return word;
  }

  /** After 'event time', `watermark` or `isIdle` has changed. */
  readBetweenRecords(): 'exhausted' | 'event time' | 'timestamps' {
    if (this.wordAt === this.wordCount) return 'exhausted';
    const word = this.words[this.wordAt++];
    const tag = word & TAG_MASK;
    if (tag === format.BASE_TIME || tag === format.NO_TIMESTAMPS) {
      this.hasTimestamps = tag === format.BASE_TIME;
      if (this.hasTimestamps) this.baseTime = this.readNumber();
      return 'timestamps';
    }
    if (tag === format.WATERMARK) this.watermark = this.readNumber();
    else this.isIdle = word >> TAG_BITS === 1;
    return 'event time';
  }

  readTimestamp(): number | undefined {
    return this.hasTimestamps ? this.baseTime + this.words[this.wordAt++] : undefined;
  }

  readKey(header: number): FlatKey | undefined {
    const tag = header & TAG_MASK;
    if (tag === format.RECORD_INT_KEY) return header >> TAG_BITS;
    if (tag === format.RECORD_LETTER_KEY) return this.readLetters(header >> TAG_BITS);
    return tag === format.RECORD ? undefined : this.readOtherKey(tag, header >> TAG_BITS);
  }

  /** Only for a record with a key. */
  readHash(): number {
    return this.hashes[this.hashAt++];
  }

  /** Left for the caller to call, so that V8 can inline each input's own. */
  nextReader(): RecordReader {
    const word = this.words[this.wordAt];
    const tag = word & TAG_MASK;
    const payload = word >> TAG_BITS;
    if (tag !== format.OBJECT && (tag !== format.TUPLE || payload > MAX_COMPILED_TUPLE)) return readAnyValue;
    this.wordAt++;
    return tag === format.OBJECT ? this.objectReaders[payload] : this.tupleReader(payload);
  }

  takeWords(count: number): number {
    const at = this.wordAt;
    this.wordAt = at + count;
    return at;
  }

  valueFor(word: number, key: unknown): unknown {
    const payload = word >> TAG_BITS;
    switch (word & TAG_MASK) {
      case format.SMALL_INT:
        return payload;
      case format.NUMBER:
        return this.readNumber();
      case format.STRING:
        return this.readString(payload);
      case format.SAME_AS_KEY:
        return key;
      case format.TUPLE:
        return this.readItems(payload, key);
      case format.OBJECT:
        return this.objectReaders[payload](this, key);
      case format.CONSTANT:
        return format.CONSTANTS[payload];
      case format.LETTERS:
        return this.readLetters(payload);
      default:
        return this.codec.read(this.encoded as ByteReader);
    }
  }

  readNumber(): number {
    return this.numbers[this.numberAt++];
  }

  readLetters(length: number): string {
    this.letterAt += length;
    return this.letters.substring(this.letterAt - length, this.letterAt);
  }

  readString(length: number): string {
    const start = this.textAt;
    this.textAt += length;
    if (this.hashes.length === 0) return this.text.substring(start, this.textAt);
    // A keyed record may end up in state, where it must not keep its whole batch alive.
    if (this.textAt > this.pieceEnd) {
      this.pieceStart = start;
      this.pieceEnd = start + Math.max(length, PIECE_LENGTH);
      this.piece = detached(this.text.substring(start, this.pieceEnd));
    }
    return this.piece.substring(start - this.pieceStart, this.textAt - this.pieceStart);
  }

  private readOtherKey(tag: number, place: number): FlatKey {
    if (tag === format.RECORD_KNOWN_KEY) return this.dictionary[place];
    const key = readAnyValue(this, undefined) as FlatKey;
    if (tag === format.RECORD_WITH_KEY) return key;
    if (this.dictionary.length === 0) this.dictionary = new Array(this.dictionarySize).fill('');
    this.dictionary[place] = detached(key as string);
    return key;
  }

  private tupleReader(length: number): RecordReader {
    this.tupleReaders[length] ??= readerFor(length);
    return this.tupleReaders[length];
  }

  private readItems(length: number, key: unknown): unknown[] {
    const at = this.takeWords(length);
    const items = new Array(length);
    for (let i = 0; i < length; i++) items[i] = this.valueFor(this.words[at + i], key);
    return items;
  }
}
