import { type Codec, isTuple } from '../../../core/codec/codec.js';
import { explainUnsupported } from '../../../core/codec/unsupported.js';
import type { FlatKey } from '../../../core/keys.js';
import type { Batch } from '../../../core/messages.js';
import * as format from './batch-format.js';
import { MAX_PAYLOAD, TAG_BITS, TAG_MASK } from './batch-format.js';
import { BatchLanes, LONG_TEXT } from './batch-lanes.js';
import { type FieldSink, MAX_COMPILED_TUPLE, type RecordWriter, writerFor } from './compiled-layouts.js';
import { KeyDictionary } from './key-dictionary.js';
import { ShapeIndex } from './shapes.js';

const MAX_DICTIONARY_KEY = 64;
/** Deeper values go to the codec, which also notices cycles. */
const MAX_LANE_DEPTH = 16;

/** Writes one channel's batches. It remembers shapes and keys from batch to batch, as its decoder does. */
export class BatchEncoder extends BatchLanes implements FieldSink {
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
  ) {
    super();
  }

  record(value: unknown, timestamp: number | undefined): void {
    this.startRecord(format.RECORD, timestamp);
    this.rootValue(value, undefined);
  }

  keyedRecord(key: FlatKey, hash: number, value: unknown, timestamp: number | undefined): void {
    this.hash(hash);
    if (typeof key === 'number' && (key << TAG_BITS) >> TAG_BITS === key)
      this.startRecord(format.RECORD_INT_KEY | (key << TAG_BITS), timestamp);
    else if (typeof key === 'string' && key.length < LONG_TEXT && this.copyLetters(key))
      this.startRecord(format.RECORD_LETTER_KEY | (key.length << TAG_BITS), timestamp);
    else this.startWithOtherKey(key, hash, timestamp);
    this.rootValue(value, typeof key === 'string' ? key : undefined);
  }

  watermark(time: number): void {
    if (this.watermarkEnd === this.wordCount) {
      this.replaceLastNumber(time);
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
    const batch = this.takeLanes(this.shapes.unsent);
    this.shapes.unsent = undefined;
    this.watermarkEnd = -1;
    return batch;
  }

  numberWord(value: number): number {
    this.number(value);
    return format.NUMBER;
  }

  stringWord(value: string, length: number, key: string | undefined): number {
    if (key !== undefined && value === key) return format.SAME_AS_KEY;
    if (length < LONG_TEXT && this.copyLetters(value)) return format.LETTERS | (length << TAG_BITS);
    if (length > MAX_PAYLOAD) return this.encodedWord(value, 0);
    this.longText(value);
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

  private encodedWord(value: unknown, depth: number): number {
    this.encode(this.codec, value, depth);
    return format.ENCODED;
  }

  private expect(header: number, writer: RecordWriter): number {
    this.writeLikeLast = writer;
    this.lastHeader = header;
    return header;
  }
}
