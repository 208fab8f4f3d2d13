import { ByteWriter } from '../../../core/codec/bytes.js';
import type { Codec } from '../../../core/codec/codec.js';
import { explainUnsupported } from '../../../core/codec/unsupported.js';
import type { FlatKey } from '../../../core/keys.js';
import type { Batch } from '../../../core/messages.js';
import { detached } from '../../../core/text.js';
import * as format from './batch-format.js';
import { ShapeIndex } from './shapes.js';

const { TAG_BITS, MAX_PAYLOAD } = format;
const MAX_DICTIONARY_KEY = 64;
/** Deeper values go to the codec, which also notices cycles. */
const MAX_LANE_DEPTH = 16;

/** Writes one channel's batches. It remembers shapes and keys from batch to batch, as its decoder does. */
export class BatchEncoder {
  private words = new Int32Array(64);
  private wordCount = 0;
  private hashes = new Int32Array(16);
  private hashCount = 0;
  private numbers = new Float64Array(8);
  private numberCount = 0;
  private text = '';
  private encoded: ByteWriter | undefined;
  private readonly shapes = new ShapeIndex();
  private dictionary: (string | undefined)[] | undefined;
  /** For each place, the hash of its key and that of the last key to want it. */
  private dictionaryHashes = new Int32Array(0);
  private key: string | undefined = undefined;
  private timestamp: number | undefined = undefined;
  private watermarkEnd = -1;

  /** @param dictionarySize A power of two. A key has one place in it, and takes that by coming twice in a row. */
  constructor(
    private readonly codec: Codec,
    private readonly dictionarySize: number,
  ) {}

  get bytes(): number {
    return (
      (this.wordCount + this.hashCount) * 4 + this.numberCount * 8 + this.text.length + (this.encoded?.length ?? 0)
    );
  }

  record(value: unknown, timestamp: number | undefined): void {
    if (timestamp !== this.timestamp) this.setTimestamp(timestamp);
    this.word(format.RECORD);
    this.rootValue(value);
  }

  keyedRecord(key: FlatKey, hash: number, value: unknown, timestamp: number | undefined): void {
    if (timestamp !== this.timestamp) this.setTimestamp(timestamp);
    if (this.hashCount === this.hashes.length) this.hashes = doubled(this.hashes, new Int32Array(this.hashCount * 2));
    this.hashes[this.hashCount++] = hash;
    if (typeof key === 'string' && key.length <= MAX_DICTIONARY_KEY) this.dictionaryKey(key, hash);
    else this.inlineKey(format.RECORD_WITH_KEY, key);
    this.key = typeof key === 'string' ? key : undefined;
    this.rootValue(value);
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
      text: this.text,
      bytes: this.encoded?.length ? this.encoded.take() : undefined,
      shapes: this.shapes.unsent,
    };
    this.wordCount = this.hashCount = this.numberCount = 0;
    this.watermarkEnd = -1;
    this.text = '';
    this.shapes.unsent = undefined;
    return batch;
  }

  private dictionaryKey(key: string, hash: number): void {
    if (this.dictionary === undefined) {
      this.dictionary = new Array(this.dictionarySize).fill(undefined);
      this.dictionaryHashes = new Int32Array(this.dictionarySize * 2);
    }
    const { dictionary, dictionaryHashes } = this;
    // The lowest bits chose the key group, so a channel sees few of their values.
    const place = (hash >>> 8) & (this.dictionarySize - 1);
    if (dictionaryHashes[place * 2] === hash && dictionary[place] === key) {
      this.word(format.RECORD_KNOWN_KEY | (place << TAG_BITS));
      dictionaryHashes[place * 2 + 1] = 0;
    } else if (dictionaryHashes[place * 2 + 1] === hash) {
      dictionary[place] = detached(key);
      dictionaryHashes[place * 2] = hash;
      this.inlineKey(format.RECORD_NEW_KEY | (place << TAG_BITS), key);
    } else {
      dictionaryHashes[place * 2 + 1] = hash;
      this.inlineKey(format.RECORD_WITH_KEY, key);
    }
  }

  private inlineKey(header: number, key: FlatKey): void {
    this.word(header);
    this.key = undefined;
    this.value(key, 0);
  }

  private setTimestamp(timestamp: number | undefined): void {
    this.timestamp = timestamp;
    this.word(timestamp === undefined ? format.NO_TIMESTAMP : format.TIMESTAMP);
    if (timestamp !== undefined) this.number(timestamp);
  }

  private rootValue(value: unknown): void {
    try {
      this.value(value, 0);
    } catch (error) {
      throw explainUnsupported(error, value, 'record');
    }
  }

  private value(value: unknown, depth: number): void {
    if (typeof value === 'number') {
      const word = value << TAG_BITS;
      if (word >> TAG_BITS === value && (value !== 0 || 1 / value > 0)) this.word(word | format.SMALL_INT);
      else {
        this.word(format.NUMBER);
        this.number(value);
      }
    } else if (typeof value === 'string' && value.length <= MAX_PAYLOAD) {
      if (value === this.key) this.word(format.SAME_AS_KEY);
      else {
        this.word(format.STRING | (value.length << TAG_BITS));
        this.text += value;
      }
    } else if (Array.isArray(value) && value.constructor === Array && depth < MAX_LANE_DEPTH) {
      this.word(format.TUPLE | (value.length << TAG_BITS));
      for (let i = 0; i < value.length; i++) this.value(value[i], depth + 1);
    } else this.otherValue(value, depth);
  }

  private otherValue(value: unknown, depth: number): void {
    if (value === undefined || value === null || typeof value === 'boolean') {
      this.word(format.CONSTANT | (format.CONSTANTS.indexOf(value) << TAG_BITS));
      return;
    }
    const isPlain = depth < MAX_LANE_DEPTH && Object.getPrototypeOf(value) === Object.prototype;
    const shape = isPlain ? this.shapes.idOf(value) : -1;
    if (shape >= 0) {
      this.word(format.OBJECT | (shape << TAG_BITS));
      for (const name in value) this.value((value as Record<string, unknown>)[name], depth + 1);
      return;
    }
    this.word(format.ENCODED);
    this.encoded ??= new ByteWriter();
    this.codec.writeNested(this.encoded, value, depth);
  }

  private word(word: number): void {
    if (this.wordCount === this.words.length) this.words = doubled(this.words, new Int32Array(this.wordCount * 2));
    this.words[this.wordCount++] = word;
  }

  private number(number: number): void {
    if (this.numberCount === this.numbers.length)
      this.numbers = doubled(this.numbers, new Float64Array(this.numberCount * 2));
    this.numbers[this.numberCount++] = number;
  }
}

function doubled<Lane extends Int32Array | Float64Array>(full: Lane, larger: Lane): Lane {
  larger.set(full);
  return larger;
}
