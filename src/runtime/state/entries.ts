import { ByteReader, ByteWriter } from '../../core/codec/bytes.js';
import type { Codec } from '../../core/codec/codec.js';
import type { FileSystem } from '../../core/file-system.js';
import type { Key } from '../../core/keys.js';
import type { StateInfo, SubtaskState } from '../../core/snapshot.js';
import { type BlobWriter, readBlocks } from './blocks.js';

const BLOCK_BYTES = 256 * 1024;

/** Packs state entries into blocks; an entry never spans two. */
export class EntryWriter {
  private readonly block = new ByteWriter();

  constructor(
    private readonly codec: Codec,
    private readonly blob: BlobWriter,
  ) {}

  /** @param label Names the state in an error. */
  item(state: number, value: unknown, label: string): void {
    this.block.varint(state);
    this.codec.write(this.block, value, label);
    if (this.block.length >= BLOCK_BYTES) this.flush();
  }

  keyed(state: number, key: Key, namespace: number, value: unknown, label: string): void {
    const { block, codec } = this;
    block.varint(state);
    codec.writeNested(block, key, 0);
    codec.writeNested(block, namespace, 0);
    // The length lets a subtask skip the values of keys that are not its own.
    const lengthAt = block.length;
    block.uint32(0);
    codec.write(block, value, label);
    block.patchUint32(lengthAt, block.length - lengthAt - 4);
    if (block.length >= BLOCK_BYTES) this.flush();
  }

  flush(): void {
    if (this.block.length > 0) this.blob.append(this.block.peek());
    this.block.length = 0;
  }
}

/** Where a snapshot's blobs are read from, and with which classes. */
export interface SnapshotSource {
  files: FileSystem;
  path: string;
  codec: Codec;
}

export interface KeyedEntryVisitor {
  /** Whether to decode the value and call `visit`. */
  wants(key: Key): boolean;
  visit(state: StateInfo, key: Key, namespace: number, value: unknown): void;
  /** Awaited after each block. */
  pause?(): Promise<void> | undefined;
}

export async function readKeyedEntries(
  { files, path, codec }: SnapshotSource,
  { keyed }: SubtaskState,
  visitor: KeyedEntryVisitor,
): Promise<void> {
  if (!keyed) return;
  for await (const block of readBlocks(files, path, keyed.blob)) {
    for (const reader = new ByteReader(block); !reader.done; ) {
      const state = keyed.states[reader.varint()];
      const key = codec.read(reader) as Key;
      const namespace = codec.read(reader) as number;
      const length = reader.uint32();
      if (visitor.wants(key)) visitor.visit(state, key, namespace, codec.read(reader));
      else reader.position += length;
    }
    await visitor.pause?.();
  }
}

export interface StoredList {
  info: StateInfo;
  items: unknown[];
}

export async function readLists(
  { files, path, codec }: SnapshotSource,
  { lists }: SubtaskState,
): Promise<StoredList[]> {
  if (!lists) return [];
  const stored = lists.states.map((info): StoredList => ({ info, items: [] }));
  for await (const block of readBlocks(files, path, lists.blob)) {
    for (const reader = new ByteReader(block); !reader.done; ) stored[reader.varint()].items.push(codec.read(reader));
  }
  return stored;
}
