import { ByteReader } from '../../../core/codec/bytes.js';
import type { Codec } from '../../../core/codec/codec.js';
import type { FlatKey } from '../../../core/keys.js';
import type { Batch } from '../../../core/messages.js';
import { detached } from '../../../core/text.js';
import * as format from './batch-format.js';
import { type ObjectReader, readerFor } from './shapes.js';

const { TAG_BITS, TAG_MASK } = format;
const NO_HASHES = new Int32Array(0);
const NO_NUMBERS = new Float64Array(0);

export type Element = 'record' | 'watermark' | 'idle' | 'exhausted';

/** Reads one channel's batches, an element at a time. `next` leaves what it read in the public fields. */
export class BatchDecoder {
  key: FlatKey | undefined = undefined;
  hash = 0;
  value: unknown = undefined;
  timestamp: number | undefined = undefined;
  watermark = -Infinity;
  isIdle = false;
  /** Those of the whole batch, and how many of them have been read. */
  hashes: Int32Array = NO_HASHES;
  hashAt = 0;
  private words: Int32Array = new Int32Array(0);
  private wordAt = 0;
  private numbers: Float64Array = NO_NUMBERS;
  private numberAt = 0;
  private text = '';
  private textAt = 0;
  private encoded: ByteReader | undefined;
  private readonly readers: ObjectReader[] = [];
  private dictionary: string[] = [];

  constructor(
    private readonly codec: Codec,
    private readonly dictionarySize: number,
  ) {}

  start({ words, hashes, numbers, text, bytes, shapes }: Batch): void {
    this.words = words;
    this.hashes = hashes ?? NO_HASHES;
    this.numbers = numbers ?? NO_NUMBERS;
    this.text = text;
    this.encoded = bytes && new ByteReader(bytes);
    this.wordAt = this.hashAt = this.numberAt = this.textAt = 0;
    for (const names of shapes ?? []) this.readers.push(readerFor(names));
  }

  next(): Element {
    while (this.wordAt < this.words.length) {
      const word = this.words[this.wordAt++];
      switch (word & TAG_MASK) {
        case format.RECORD:
          break;
        case format.RECORD_KNOWN_KEY:
          this.key = this.dictionary[word >> TAG_BITS];
          this.hash = this.hashes[this.hashAt++];
          break;
        case format.RECORD_NEW_KEY:
          this.readKey();
          this.rememberKey(word >> TAG_BITS);
          break;
        case format.RECORD_WITH_KEY:
          this.readKey();
          break;
        case format.TIMESTAMP:
          this.timestamp = this.numbers[this.numberAt++];
          continue;
        case format.NO_TIMESTAMP:
          this.timestamp = undefined;
          continue;
        case format.WATERMARK:
          this.watermark = this.numbers[this.numberAt++];
          return 'watermark';
        default:
          this.isIdle = word >> TAG_BITS === 1;
          return 'idle';
      }
      this.value = this.readValue();
      return 'record';
    }
    return 'exhausted';
  }

  readValue(): unknown {
    const word = this.words[this.wordAt++];
    const payload = word >> TAG_BITS;
    switch (word & TAG_MASK) {
      case format.SMALL_INT:
        return payload;
      case format.NUMBER:
        return this.numbers[this.numberAt++];
      case format.STRING: {
        const text = this.text.substring(this.textAt, this.textAt + payload);
        this.textAt += payload;
        // A keyed record may end up in state, where it must not keep its whole batch alive.
        return this.key === undefined ? text : detached(text);
      }
      case format.SAME_AS_KEY:
        return this.key;
      case format.TUPLE:
        return this.readTuple(payload);
      case format.OBJECT:
        return this.readers[payload](this);
      case format.CONSTANT:
        return format.CONSTANTS[payload];
      default:
        return this.codec.read(this.encoded as ByteReader);
    }
  }

  private readTuple(length: number): unknown[] {
    if (length === 2) return [this.readValue(), this.readValue()];
    if (length === 3) return [this.readValue(), this.readValue(), this.readValue()];
    const items = new Array(length);
    for (let i = 0; i < length; i++) items[i] = this.readValue();
    return items;
  }

  private readKey(): void {
    this.hash = this.hashes[this.hashAt++];
    const key = this.readValue() as FlatKey;
    this.key = typeof key === 'string' && this.key === undefined ? detached(key) : key;
  }

  private rememberKey(place: number): void {
    if (this.dictionary.length === 0) this.dictionary = new Array(this.dictionarySize).fill('');
    this.dictionary[place] = this.key as string;
  }
}
