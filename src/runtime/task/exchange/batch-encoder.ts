import { ByteWriter } from '../../../core/codec/bytes.js';
import { type Codec, isTuple } from '../../../core/codec/codec.js';
import { explainUnsupported } from '../../../core/codec/unsupported.js';
import type { FlatKey } from '../../../core/keys.js';
import type { Batch } from '../../../core/messages.js';
import * as format from './batch-format.js';
import { MAX_PAYLOAD, TAG_BITS, TAG_MASK } from './batch-format.js';
import { type FieldSink, MAX_COMPILED_TUPLE, type RecordWriter, writerFor } from './compiled-layouts.js';
import { KeyDictionary } from './key-dictionary.js';
import { ShapeIndex } from './shapes.js';

/** Shorter text is copied letter by letter, which is cheaper than joining it or looking it up. */
const LONG_TEXT = 13;
const FIRST_CAPACITY = 16;
const MAX_DICTIONARY_KEY = 64;
/** Deeper values go to the codec, which also notices cycles. */
const MAX_LANE_DEPTH = 16;

/** Writes one channel's batches. It remembers shapes and keys from batch to batch, as its decoder does. */
export class BatchEncoder implements FieldSink {
  // Each lane's capacity is kept beside it, because V8 is slow to read a typed array's length.
  words = new Int32Array(FIRST_CAPACITY);
  private wordCapacity = FIRST_CAPACITY;
  private wordCount = 0;
  private hashes = new Int32Array(FIRST_CAPACITY);
  private hashCapacity = FIRST_CAPACITY;
  private hashCount = 0;
  private numbers = new Float64Array(FIRST_CAPACITY);
  private numberCapacity = FIRST_CAPACITY;
  private numberCount = 0;
  private letters = new Uint8Array(FIRST_CAPACITY);
  private letterCapacity = FIRST_CAPACITY;
  private letterCount = 0;
  private text = '';
  private encoded: ByteWriter | undefined = undefined;
  /** Those of `text` and `encoded`. */
  private looseBytes = 0;
  private readonly shapes = new ShapeIndex();
  private readonly tupleWriters: RecordWriter[] = [];
  /** For the layout of the last record that had one. */
  private writeLikeLast: RecordWriter | undefined = undefined;
  private lastHeader = 0;
  private dictionary: KeyDictionary | undefined = undefined;
  private hasTimestamps = false;
  private baseTime = Number.NaN;
  private watermarkEnd = -1;

  constructor(
    private readonly codec: Codec,
    private readonly dictionarySize: number,
  ) {}

  get bytes(): number {
    return (this.wordCount + this.hashCount) * 4 + this.numberCount * 8 + this.letterCount + this.looseBytes;
  }

  record(value: unknown, timestamp: number | undefined): void {
    this.startRecord(format.RECORD, timestamp);
    this.rootValue(value, undefined);
  }

  keyedRecord(key: FlatKey, hash: number, value: unknown, timestamp: number | undefined): void {
    if (this.hashCount === this.hashCapacity) this.growHashes();
    this.hashes[this.hashCount++] = hash;
    if (typeof key === 'number' && (key << TAG_BITS) >> TAG_BITS === key)
      this.startRecord(format.RECORD_INT_KEY | (key << TAG_BITS), timestamp);
    else if (typeof key === 'string' && key.length < LONG_TEXT && this.copyLetters(key))
      this.startRecord(format.RECORD_LETTER_KEY | (key.length << TAG_BITS), timestamp);
    else this.startWithOtherKey(key, hash, timestamp);
    this.rootValue(value, typeof key === 'string' ? key : undefined);
  }

  watermark(time: number): void {
    if (this.watermarkEnd === this.wordCount) {
      this.numbers[this.numberCount - 1] = time;
      return;
    }
    this.word(format.WATERMARK);
    this.number(time);
    this.watermarkEnd = this.wordCount;
  }

  idle(isIdle: boolean): void {
    this.word(format.IDLE | (Number(isIdle) << TAG_BITS));
  }

  take(): Batch {
    const batch: Batch = {
      words: this.words.slice(0, this.wordCount),
      hashes: this.hashCount > 0 ? this.hashes.slice(0, this.hashCount) : undefined,
      numbers: this.numberCount > 0 ? this.numbers.slice(0, this.numberCount) : undefined,
      letters: this.letterCount > 0 ? this.letters.slice(0, this.letterCount) : undefined,
      text: this.text,
      bytes: this.encoded?.length ? this.encoded.take() : undefined,
      shapes: this.shapes.unsent,
    };
    this.wordCount = this.hashCount = this.numberCount = this.letterCount = this.looseBytes = 0;
    this.watermarkEnd = -1;
    this.text = '';
    this.shapes.unsent = undefined;
    return batch;
  }

  reserveWords(count: number): number {
    const at = this.wordCount;
    this.wordCount = at + count;
    if (at + count > this.wordCapacity) this.growWords();
    return at;
  }

  numberWord(value: number): number {
    this.number(value);
    return format.NUMBER;
  }

  stringWord(value: string, length: number, key: string | undefined): number {
    if (key !== undefined && value === key) return format.SAME_AS_KEY;
    if (length < LONG_TEXT && this.copyLetters(value)) return format.LETTERS | (length << TAG_BITS);
    if (length > MAX_PAYLOAD) return this.encodedWord(value, 0);
    this.text += value;
    this.looseBytes += length;
    return format.STRING | (length << TAG_BITS);
  }

  /** Writes all of the value but the word that stands for it. */
  wordFor(value: unknown, key: string | undefined, depth: number): number {
    if (typeof value === 'number') {
      const isSmall = (value << TAG_BITS) >> TAG_BITS === value && !Object.is(value, -0);
      return isSmall ? format.SMALL_INT | (value << TAG_BITS) : this.numberWord(value);
    }
    if (typeof value === 'string') return this.stringWord(value, value.length, key);
    if (typeof value === 'boolean') return format.CONSTANT | ((format.FIRST_BOOLEAN + Number(value)) << TAG_BITS);
    if (value === undefined || value === null) return format.CONSTANT | (format.CONSTANTS.indexOf(value) << TAG_BITS);
    return depth < MAX_LANE_DEPTH ? this.compositeWord(value, key, depth) : this.encodedWord(value, depth);
  }

  /** Each record has its own timestamp: a branch on whether it has changed is one that the processor cannot predict. */
  private startRecord(header: number, timestamp: number | undefined): void {
    if (timestamp === undefined) {
      if (this.hasTimestamps) this.setBaseTime(undefined);
      this.word(header);
      return;
    }
    if (this.baseTime + ((timestamp - this.baseTime) | 0) !== timestamp) this.setBaseTime(timestamp);
    const at = this.reserveWords(2);
    this.words[at] = header;
    this.words[at + 1] = timestamp - this.baseTime;
  }

  private startWithOtherKey(key: FlatKey, hash: number, timestamp: number | undefined): void {
    let header: number = format.RECORD_WITH_KEY;
    if (typeof key === 'string' && key.length <= MAX_DICTIONARY_KEY) {
      this.dictionary ??= new KeyDictionary(this.dictionarySize);
      header = this.dictionary.headerFor(key, hash);
    }
    this.startRecord(header, timestamp);
    if ((header & TAG_MASK) !== format.RECORD_KNOWN_KEY) this.value(this.reserveWords(1), key, undefined, 0);
  }

  private setBaseTime(time: number | undefined): void {
    this.hasTimestamps = time !== undefined;
    this.baseTime = time ?? Number.NaN;
    this.word(time === undefined ? format.NO_TIMESTAMPS : format.BASE_TIME);
    if (time !== undefined) this.number(time);
  }

  private rootValue(value: unknown, key: string | undefined): void {
    try {
      const isObject = typeof value === 'object' && value !== null;
      if (isObject && this.writeLikeLast?.(this, value, this.lastHeader, key) === true) return;
      this.value(this.reserveWords(1), value, key, 0);
    } catch (error) {
      throw explainUnsupported(error, value, 'record');
    }
  }

  private value(at: number, value: unknown, key: string | undefined, depth: number): void {
    // First, because it may replace the lane.
    const word = this.wordFor(value, key, depth);
    this.words[at] = word;
  }

  /** False if the text is not Latin-1. */
  private copyLetters(text: string): boolean {
    const at = this.letterCount;
    if (at + LONG_TEXT > this.letterCapacity) this.growLetters();
    const { letters } = this;
    let allBits = 0;
    for (let i = 0; i < text.length; i++) {
      const unit = text.charCodeAt(i);
      letters[at + i] = unit;
      allBits |= unit;
    }
    if (allBits > 255) return false;
    this.letterCount = at + text.length;
    return true;
  }

  private compositeWord(value: object, key: string | undefined, depth: number): number {
    if (isTuple(value)) {
      const { length } = value;
      const at = this.reserveWords(length);
      for (let i = 0; i < length; i++) this.value(at + i, value[i], key, depth + 1);
      const header = format.TUPLE | (length << TAG_BITS);
      if (depth > 0 || length > MAX_COMPILED_TUPLE) return header;
      this.tupleWriters[length] ??= writerFor(length);
      return this.expect(header, this.tupleWriters[length]);
    }
    const shape = Object.getPrototypeOf(value) === Object.prototype ? this.shapes.shapeOf(value) : undefined;
    if (shape === undefined) return this.encodedWord(value, depth);
    let at = this.reserveWords(shape.names.length);
    for (const name in value) this.value(at++, (value as Record<string, unknown>)[name], key, depth + 1);
    const header = format.OBJECT | (shape.id << TAG_BITS);
    if (depth > 0) return header;
    shape.writer ??= writerFor(shape.names);
    return this.expect(header, shape.writer);
  }

  private expect(header: number, writer: RecordWriter): number {
    this.writeLikeLast = writer;
    this.lastHeader = header;
    return header;
  }

  private encodedWord(value: unknown, depth: number): number {
    this.encoded ??= new ByteWriter();
    const before = this.encoded.length;
    this.codec.writeNested(this.encoded, value, depth);
    this.looseBytes += this.encoded.length - before;
    return format.ENCODED;
  }

  private word(word: number): void {
    const at = this.reserveWords(1);
    this.words[at] = word;
  }

  private number(number: number): void {
    if (this.numberCount === this.numberCapacity) this.growNumbers();
    this.numbers[this.numberCount++] = number;
  }

  private growWords(): void {
    while (this.wordCapacity < this.wordCount) {
      this.words = doubled(this.words);
      this.wordCapacity *= 2;
    }
  }

  private growHashes(): void {
    this.hashes = doubled(this.hashes);
    this.hashCapacity *= 2;
  }

  private growNumbers(): void {
    this.numbers = doubled(this.numbers);
    this.numberCapacity *= 2;
  }

  private growLetters(): void {
    this.letters = doubled(this.letters);
    this.letterCapacity *= 2;
  }
}

function doubled<Lane extends Uint8Array | Int32Array | Float64Array>(full: Lane): Lane {
  const larger = new (full.constructor as new (length: number) => Lane)(full.length * 2);
  larger.set(full);
  return larger;
}
