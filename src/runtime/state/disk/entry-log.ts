import { ByteWriter } from '../../../core/codec/bytes.js';
import { CHUNK, fingerprintOf, IndexShard, LENGTH, OFFSET, SLOT } from './log-index.js';
import type { Extent, PageFile } from './page-file.js';

// A record is its length, its address's fingerprint and its epoch as 32-bit words, then an entry as snapshots store it.
const FINGERPRINT_AT = 4;
const EPOCH_AT = 8;
const HEADER = 12;

const SHARD_BITS = 8;

/** Whole records that were appended one after another. */
interface Chunk {
  id: number;
  /** Absent while it is the tail, which is in memory. */
  extent: Extent | undefined;
  bytes: number;
  liveBytes: number;
  newestEpoch: number;
  /** What a snapshot has yet to take from it: the records before `end` that are live, or were when it began. */
  owed: { end: number; outdated: Set<number> } | undefined;
}

const createChunk = (id: number): Chunk => ({
  id,
  extent: undefined,
  bytes: 0,
  liveBytes: 0,
  newestEpoch: 0,
  owed: undefined,
});

function startsWith(entry: Uint8Array, address: Uint8Array): boolean {
  for (let i = 0; i < address.length; i++) if (entry[i] !== address[i]) return false;
  return true;
}

/**
 * Encoded entries in an append-only log with a hash index, so that a lookup is one read and a miss is none.
 * Nothing here has to survive a crash: state comes back from checkpoints.
 *
 * Records never change, so a snapshot reads them at leisure, in the order of the log. A chunk that is more than half
 * outdated has its live records appended anew, and is freed. An entry that a method returns lasts until the next call.
 */
export class EntryLog {
  private readonly shards = Array.from({ length: 1 << SHARD_BITS }, (): IndexShard | undefined => undefined);
  private tail = createChunk(0);
  private readonly tailBytes = new ByteWriter();
  private readonly chunks = new Map([[this.tail.id, this.tail]]);
  private readonly sparse = new Set<Chunk>();
  private unwritten: Chunk[] = [];
  private buffer = Buffer.alloc(0);

  constructor(
    private readonly file: PageFile,
    private readonly chunkBytes: number,
  ) {}

  get(address: Uint8Array): Buffer | undefined {
    const fingerprint = fingerprintOf(address);
    const shard = this.shardOf(fingerprint);
    for (let at = shard.find(fingerprint); at >= 0; at = shard.find(fingerprint, at)) {
      const entry = this.entryAt(shard.words, at);
      if (startsWith(entry, address)) return entry;
    }
    return undefined;
  }

  /** @param replaces Whether the log holds an entry under this address. */
  put(entry: Uint8Array, addressLength: number, epoch: number, replaces: boolean): void {
    const address = entry.subarray(0, addressLength);
    const fingerprint = fingerprintOf(address);
    const shard = this.shardOf(fingerprint);
    this.append(shard, replaces ? this.slotOf(shard, fingerprint, address) : -1, fingerprint, epoch, entry);
    this.reclaim();
  }

  /** The log must hold an entry under this address. */
  remove(address: Uint8Array): void {
    const fingerprint = fingerprintOf(address);
    const shard = this.shardOf(fingerprint);
    const at = this.slotOf(shard, fingerprint, address);
    this.outdate(shard.words, at);
    shard.remove(at);
    this.reclaim();
  }

  /** Each entry once, a shard's worth at a time. The log may change between pages. */
  *pages<T>(convert: (entry: Buffer) => T): Generator<T[]> {
    for (const shard of this.shards) {
      const page: T[] = [];
      for (let at = 0; shard && at < shard.words.length; at += SLOT)
        if (shard.words[at + LENGTH] !== 0) page.push(convert(this.entryAt(shard.words, at)));
      if (page.length > 0) yield page;
    }
  }

  startSnapshot(since: number): void {
    this.unwritten = [...this.chunks.values()].filter((chunk) => chunk.liveBytes > 0 && chunk.newestEpoch >= since);
    for (const chunk of this.unwritten) chunk.owed = { end: chunk.bytes, outdated: new Set() };
  }

  /** Hands over one chunk's entries. False once there are no more. */
  continueSnapshot(since: number, take: (entries: Uint8Array) => void): boolean {
    const chunk = this.unwritten.pop();
    if (!chunk?.owed) return false;
    const { end, outdated } = chunk.owed;
    const bytes = this.read(chunk, 0, end);
    // The entries are moved together, over the headers and what is left out.
    const packed = chunk.extent ? bytes : Buffer.from(bytes);
    let packedLength = 0;
    for (let offset = 0, length = 0; offset < end; offset += length) {
      length = packed.readUInt32LE(offset);
      if (packed.readUInt32LE(offset + EPOCH_AT) < since) continue;
      if (!outdated.has(offset) && this.liveSlot(packed.readInt32LE(offset + FINGERPRINT_AT), chunk, offset) < 0)
        continue;
      packed.copyWithin(packedLength, offset + HEADER, offset + length);
      packedLength += length - HEADER;
    }
    take(packed.subarray(0, packedLength));
    chunk.owed = undefined;
    this.review(chunk);
    return true;
  }

  endSnapshot(): void {
    for (const chunk of this.unwritten.splice(0)) {
      chunk.owed = undefined;
      this.review(chunk);
    }
  }

  private shardOf(fingerprint: number): IndexShard {
    const index = fingerprint >>> (32 - SHARD_BITS);
    this.shards[index] ??= new IndexShard();
    return this.shards[index];
  }

  /** Of an entry that is known to be there: the last slot that matches needs no read. */
  private slotOf(shard: IndexShard, fingerprint: number, address: Uint8Array): number {
    for (let at = shard.find(fingerprint); ; ) {
      const next = shard.find(fingerprint, at);
      if (next < 0 || startsWith(this.entryAt(shard.words, at), address)) return at;
      at = next;
    }
  }

  /** -1 if the record at this place is outdated. */
  private liveSlot(fingerprint: number, chunk: Chunk, offset: number): number {
    const shard = this.shardOf(fingerprint);
    let at = shard.find(fingerprint);
    while (at >= 0 && (shard.words[at + CHUNK] !== chunk.id || shard.words[at + OFFSET] !== offset))
      at = shard.find(fingerprint, at);
    return at;
  }

  private entryAt(words: Int32Array, at: number): Buffer {
    return this.read(
      this.chunks.get(words[at + CHUNK]) as Chunk,
      words[at + OFFSET] + HEADER,
      words[at + LENGTH] - HEADER,
    );
  }

  private read({ extent }: Chunk, offset: number, length: number): Buffer {
    if (!extent) return this.tailBytes.peek().subarray(offset, offset + length);
    if (length > this.buffer.length) this.buffer = Buffer.allocUnsafeSlow(Math.ceil(length * 1.25));
    const bytes = this.buffer.subarray(0, length);
    this.file.read(extent, offset, bytes);
    return bytes;
  }

  /** @param at The slot of the record that this one replaces, or -1. */
  private append(shard: IndexShard, at: number, fingerprint: number, epoch: number, entry: Uint8Array): void {
    const { tail, tailBytes } = this;
    const length = HEADER + entry.length;
    if (at < 0) shard.insert(fingerprint, tail.id, tail.bytes, length);
    else {
      this.outdate(shard.words, at);
      shard.place(at, fingerprint, tail.id, tail.bytes, length);
    }
    tailBytes.uint32(length);
    tailBytes.uint32(fingerprint);
    tailBytes.uint32(epoch);
    tailBytes.raw(entry);
    tail.bytes += length;
    tail.liveBytes += length;
    tail.newestEpoch = Math.max(tail.newestEpoch, epoch);
    // Stopping a little short keeps the last record from spilling into a page of its own.
    if (tail.bytes + length <= this.chunkBytes) return;
    tail.extent = this.file.write(tailBytes.peek());
    tailBytes.length = 0;
    this.tail = createChunk((tail.id + 1) | 0);
    this.chunks.set(this.tail.id, this.tail);
    this.review(tail);
  }

  private outdate(words: Int32Array, at: number): void {
    const chunk = this.chunks.get(words[at + CHUNK]) as Chunk;
    chunk.liveBytes -= words[at + LENGTH];
    chunk.owed?.outdated.add(words[at + OFFSET]);
    this.review(chunk);
  }

  private review(chunk: Chunk): void {
    if (!chunk.extent || chunk.owed || chunk.liveBytes * 2 >= chunk.bytes) return;
    if (chunk.liveBytes > 0) this.sparse.add(chunk);
    else {
      this.sparse.delete(chunk);
      this.chunks.delete(chunk.id);
      this.file.free(chunk.extent);
    }
  }

  /** Lets a quarter of the chunks be sparse: where entries are rewritten in turn, those soon empty by themselves. */
  private reclaim(): void {
    if (this.sparse.size * 4 <= this.chunks.size) return;
    const [chunk] = this.sparse;
    const bytes = this.read(chunk, 0, chunk.bytes);
    for (let offset = 0, length = 0; chunk.liveBytes > 0; offset += length) {
      length = bytes.readUInt32LE(offset);
      const fingerprint = bytes.readInt32LE(offset + FINGERPRINT_AT);
      const at = this.liveSlot(fingerprint, chunk, offset);
      if (at < 0) continue;
      const epoch = bytes.readUInt32LE(offset + EPOCH_AT);
      this.append(this.shardOf(fingerprint), at, fingerprint, epoch, bytes.subarray(offset + HEADER, offset + length));
    }
    this.sparse.delete(chunk);
  }
}
