import { TamiasError } from './errors.js';

/** What a stream can be keyed by. Keys are compared by value. */
export type Key = string | number | boolean | bigint | readonly Key[];

/** A key as a primitive, so that `===` compares by value. Tuples become marked strings. */
export type FlatKey = string | number | boolean | bigint;

/** Starts a flattened tuple. A real string that starts with it gets a second one. */
const MARK = '\u0001';
export const MARK_CODE = 1;

function refuse(key: unknown): never {
  const what = key === null || typeof key !== 'object' ? String(key) : `an object (${key.constructor?.name})`;
  throw new TamiasError('BAD_KEY', `A key is ${typeof key === 'function' ? 'a function' : what}.`, {
    hint: 'Keys are strings, numbers, booleans, bigints, or tuples of them. Filter out records that have none.',
  });
}

function partToJson(part: unknown): string {
  if (typeof part === 'string') return JSON.stringify(part);
  if (Array.isArray(part)) return `[${part.map(partToJson).join(',')}]`;
  if (typeof part === 'bigint') return `{"bigint":"${part}"}`;
  if (part === Infinity || part === -Infinity) return part > 0 ? '1e999' : '-1e999';
  return String(flattenKey(part));
}

export function flattenKey(key: unknown): FlatKey {
  if (typeof key === 'string') return key.length > 0 && key.charCodeAt(0) === MARK_CODE ? MARK + key : key;
  // Adding zero turns -0 into 0.
  if (typeof key === 'number') return Number.isNaN(key) ? refuse(key) : key + 0;
  if (typeof key === 'boolean' || typeof key === 'bigint') return key;
  return Array.isArray(key) ? MARK + partToJson(key) : refuse(key);
}

export function expandKey(key: FlatKey): Key {
  if (typeof key !== 'string' || key.length === 0 || key.charCodeAt(0) !== MARK_CODE) return key;
  if (key.charCodeAt(1) === MARK_CODE) return key.slice(1);
  if (!key.includes('{"bigint"')) return JSON.parse(key.slice(1));
  return JSON.parse(key.slice(1), (_, part) => (part.bigint === undefined ? part : BigInt(part.bigint)));
}

export function stringHash(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return hash;
}

const doubleBits = new Float64Array(1);
const doubleWords = new Int32Array(doubleBits.buffer);

export function numberHash(key: number): number {
  if ((key | 0) === key) return key | 0;
  if (Number.isSafeInteger(key)) return key ^ Math.floor(key / 2 ** 32);
  doubleBits[0] = key;
  return doubleWords[0] ^ doubleWords[1];
}

/** The `hashCode` that Java gives the matching String, Integer, Long, Double, Boolean or Flink Tuple. */
export function javaHash(key: Key): number {
  if (typeof key === 'string') return stringHash(key);
  if (typeof key === 'number') return numberHash(key);
  if (typeof key === 'boolean') return key ? 1231 : 1237;
  if (typeof key === 'bigint') return Number(BigInt.asIntN(32, key ^ (key >> 32n)));
  return key.reduce<number>((hash, part) => (Math.imul(hash, 31) + javaHash(part)) | 0, 0);
}

/** Flink's scrambling of a hash code: 32-bit MurmurHash3 with seed 0, made non-negative. */
export function murmur(code: number): number {
  let hash = Math.imul(code, 0xcc9e2d51);
  hash = Math.imul((hash << 15) | (hash >>> 17), 0x1b873593);
  hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + 0xe6546b64) ^ 4;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  hash ^= hash >>> 16;
  // The absolute value, without a branch that would be mispredicted for every other record.
  const sign = hash >> 31;
  return ((hash ^ sign) - sign) & 0x7fffffff;
}

/** Computed once per record: it picks the key group and indexes the state tables. */
export function keyHash(key: Key): number {
  return murmur(javaHash(key));
}
