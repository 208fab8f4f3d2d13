const C1 = 0x87c37b91114253d5n;
const C2 = 0x4cf5ad432745937fn;

const wrap = (value: bigint): bigint => BigInt.asUintN(64, value);
const rotate = (value: bigint, bits: bigint): bigint => wrap(value << bits) | (value >> (64n - bits));

function avalanche(value: bigint): bigint {
  let mixed = wrap((value ^ (value >> 33n)) * 0xff51afd7ed558ccdn);
  mixed = wrap((mixed ^ (mixed >> 33n)) * 0xc4ceb9fe1a85ec53n);
  return mixed ^ (mixed >> 33n);
}

/** MurmurHash3 x64 128 with seed 0, from which Flink derives operator ids. */
export function murmur128(bytes: Uint8Array): Buffer {
  const padded = Buffer.concat([bytes], Math.ceil(bytes.length / 16) * 16);
  let low = 0n;
  let high = 0n;
  for (let offset = 0; offset < padded.length; offset += 16) {
    const wholeBlock = offset + 16 <= bytes.length;
    low ^= wrap(rotate(wrap(padded.readBigUInt64LE(offset) * C1), 31n) * C2);
    if (wholeBlock) low = wrap((rotate(low, 27n) + high) * 5n + 0x52dce729n);
    high ^= wrap(rotate(wrap(padded.readBigUInt64LE(offset + 8) * C2), 33n) * C1);
    if (wholeBlock) high = wrap((rotate(high, 31n) + low) * 5n + 0x38495ab5n);
  }
  high ^= BigInt(bytes.length);
  low = wrap((low ^ BigInt(bytes.length)) + high);
  high = avalanche(wrap(high + low));
  low = wrap(avalanche(low) + high);
  const digest = Buffer.alloc(16);
  digest.writeBigUInt64LE(low, 0);
  digest.writeBigUInt64LE(wrap(high + low), 8);
  return digest;
}
