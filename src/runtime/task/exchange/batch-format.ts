import type { Batch } from '../../../core/messages.js';

// A batch is a run of 32-bit words, each a tag in the low bits and a payload above. Numbers, text and
// anything rarer go to lanes of their own, and are read back in the order written.
export const TAG_BITS = 4;
export const TAG_MASK = 15;

// Words that start a record. Then come its timestamp if it has one, its key if that is not in the payload, and its value.
export const RECORD = 0;
/** The payload is the key, a small integer. */
export const RECORD_INT_KEY = 1;
/** The payload is the key's length in the lane of letters. */
export const RECORD_LETTER_KEY = 2;
/** The payload is a place in the channel's key dictionary. */
export const RECORD_KNOWN_KEY = 3;
/** The same, but the key follows, and takes that place. */
export const RECORD_NEW_KEY = 4;
export const RECORD_WITH_KEY = 5;
export const LAST_RECORD_TAG = RECORD_WITH_KEY;

// Words between records.
/** The records after it have timestamps, each a whole word that is added to the next number. */
export const BASE_TIME = 6;
export const NO_TIMESTAMPS = 7;
export const WATERMARK = 8;
/** The payload is 1 for idle and 0 for active. */
export const IDLE = 9;

// Words that stand for a value. The parts of a tuple or object have a word each, in a row; their own parts come after it.
export const SMALL_INT = 0;
export const NUMBER = 1;
/** The payload is its length in the text lane. */
export const STRING = 2;
export const SAME_AS_KEY = 3;
/** The payload is its length. */
export const TUPLE = 4;
/** The payload is the number of its shape. */
export const OBJECT = 5;
/** The payload is an index into CONSTANTS. */
export const CONSTANT = 6;
/** Written by the codec, in the byte lane. */
export const ENCODED = 7;
/** The payload is its length in the lane of letters. */
export const LETTERS = 8;

export const CONSTANTS = [undefined, null, false, true];
export const FIRST_BOOLEAN = 2;
export const MAX_PAYLOAD = 0x7ffffff;

/** What a batch costs in credit. */
export function batchBytes({ words, hashes, numbers, letters, text, bytes }: Batch): number {
  return [words, hashes, numbers, letters, bytes].reduce((total, lane) => total + (lane?.byteLength ?? 0), text.length);
}
