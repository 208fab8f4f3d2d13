import type { Library } from './library.js';

/** In the order of their numbers in a batch's attributes. */
export const COMPRESSIONS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;
export type Compression = (typeof COMPRESSIONS)[number];

/** Java's snappy library starts with this and two version numbers, then writes blocks, each after its length. */
const JAVA_SNAPPY_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const JAVA_SNAPPY_HEADER_BYTES = 16;

export function decompress({ protocol, unzstd }: Library, compression: Compression, bytes: Buffer): Buffer {
  const algorithm = protocol.compressionsAlgorithms[compression];
  if (compression === 'zstd' && !algorithm.available) return Buffer.from(unzstd(bytes));
  if (compression !== 'snappy' || !bytes.subarray(0, JAVA_SNAPPY_MAGIC.length).equals(JAVA_SNAPPY_MAGIC))
    return algorithm.decompressSync(bytes);
  const blocks: Buffer[] = [];
  for (let at = JAVA_SNAPPY_HEADER_BYTES; at < bytes.length; ) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(algorithm.decompressSync(bytes.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}
