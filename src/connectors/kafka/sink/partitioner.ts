const SEED = 0x9747b28c;
const MIX = 0x5bd1e995;

/** The partition that Kafka's Java producer gives a key. The client's murmur2 takes quadratic time in bigints. */
export function partitionOfKey(key: string | Uint8Array, partitionCount: number): number {
  const bytes = typeof key === 'string' ? Buffer.from(key) : key;
  let hash = SEED ^ bytes.length;
  for (let at = 0; at < bytes.length; at += 4) {
    // Past the end there is `undefined`, which counts as 0.
    const word = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
    if (at + 4 > bytes.length) hash = Math.imul(hash ^ word, MIX);
    else {
      const mixed = Math.imul(word, MIX);
      hash = Math.imul(hash, MIX) ^ Math.imul(mixed ^ (mixed >>> 24), MIX);
    }
  }
  hash = Math.imul(hash ^ (hash >>> 13), MIX);
  return ((hash ^ (hash >>> 15)) & 0x7fffffff) % partitionCount;
}
