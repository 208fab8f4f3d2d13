import { expandKey, type FlatKey } from '../../core/keys.js';
import type { StateInfo } from '../../core/snapshot.js';
import { detached } from '../../core/text.js';
import { keepLoaded, warm } from './cache-warming.js';
import type { EntryWriter } from './entries.js';
import { EMPTY, EPOCH, HASH, KEY, mix, NAMESPACE, Shard, STRIDE, VALUE } from './shard.js';

/** The key of the record or timer being processed. */
export class CurrentKey {
  key: FlatKey | undefined = undefined;
  hash = 0;

  select(key: FlatKey | undefined, hash: number): void {
    this.key = key;
    this.hash = hash;
  }
}

export type StateDeclaration = Omit<StateInfo, 'entries'>;

export interface EntryAddress {
  key: FlatKey;
  hash: number;
  namespace: number;
}

const SHARDS = 256;
/** A smaller table stays in the processor's cache by itself. */
const PREFETCH_FROM_SIZE = 4096;
const WARMED_AT_ONCE = 64;

/**
 * One keyed state: a value per key and namespace. A value from `get` may be changed in place until the next record.
 *
 * A snapshot does not stop the stream. Each entry carries the epoch in which it was last touched. Starting a snapshot
 * opens a new epoch; an older entry is then written on its first touch, or when the snapshot reaches its shard.
 */
export class StateTable<V> {
  size = 0;
  private shards: (Shard | undefined)[];
  private readonly shardMask: number;
  private epoch = 0;
  private snapshot: { writer: EntryWriter; index: number; label: string; nextShard: number } | undefined;

  /** @param small For a table that holds one key at a time. */
  constructor(
    public declaration: StateDeclaration,
    private readonly current: CurrentKey,
    small = false,
  ) {
    this.shards = new Array(small ? 1 : SHARDS).fill(undefined);
    this.shardMask = this.shards.length - 1;
  }

  get(namespace: number): V | undefined {
    const { key, hash } = this.current;
    const mixed = mix(hash, namespace);
    const shard = this.shards[(mixed >>> 24) & this.shardMask];
    if (shard === undefined) return undefined;
    const at = shard.find(key as FlatKey, hash, namespace, mixed);
    const { slots } = shard;
    if (slots[at + HASH] === EMPTY) return undefined;
    if (slots[at + EPOCH] !== this.epoch) this.touch(shard, at);
    return slots[at + VALUE] as V;
  }

  set(namespace: number, value: V): void {
    const { key, hash } = this.current;
    const mixed = mix(hash, namespace);
    const index = (mixed >>> 24) & this.shardMask;
    this.shards[index] ??= new Shard();
    const shard = this.shards[index];
    const at = shard.find(key as FlatKey, hash, namespace, mixed);
    const { slots } = shard;
    if (slots[at + HASH] === EMPTY) {
      shard.insert(at, typeof key === 'string' ? detached(key) : (key as FlatKey), hash, namespace, value, this.epoch);
      this.size++;
      return;
    }
    if (slots[at + EPOCH] !== this.epoch) this.touch(shard, at);
    slots[at + VALUE] = value;
  }

  delete(namespace: number): void {
    const { key, hash } = this.current;
    const mixed = mix(hash, namespace);
    const shard = this.shards[(mixed >>> 24) & this.shardMask];
    if (shard === undefined) return;
    const at = shard.find(key as FlatKey, hash, namespace, mixed);
    if (shard.slots[at + HASH] === EMPTY) return;
    if (shard.slots[at + EPOCH] !== this.epoch) this.touch(shard, at);
    shard.remove(at);
    this.size--;
  }

  /** Gets the entries of the keys that come next into the processor's cache. It changes nothing. */
  prefetch(hashes: Int32Array, from: number, to: number): void {
    if (this.size < PREFETCH_FROM_SIZE) return;
    const { shards, shardMask } = this;
    let seen = 0;
    for (let i = from; i < to; i++) {
      const mixed = mix(hashes[i], 0);
      seen ^= shards[(mixed >>> 24) & shardMask]?.hashAtHome(mixed) ?? 0;
    }
    keepLoaded(seen);
    const found = new Array((to - from) * 2);
    let count = 0;
    for (let i = from; i < to; i++) {
      const mixed = mix(hashes[i], 0);
      const shard = shards[(mixed >>> 24) & shardMask];
      if (shard === undefined) continue;
      const at = shard.guess(hashes[i], mixed);
      found[count++] = shard.slots[at + KEY];
      found[count++] = shard.slots[at + VALUE];
    }
    warm(found, count);
  }

  /** Only while no snapshot is under way. */
  clear(): void {
    if (this.size > 0) this.shards.fill(undefined);
    this.size = 0;
  }

  /** The entries, a shard's worth at a time. The table may change meanwhile; entries added since may be missed. */
  *pages(): Generator<EntryAddress[]> {
    for (let index = 0; index < this.shards.length; index++) {
      const slots = this.shards[index]?.slots ?? [];
      const page: EntryAddress[] = [];
      for (let at = 0; at < slots.length; at += STRIDE) {
        const hash = slots[at + HASH] as number;
        if (hash !== EMPTY)
          page.push({ key: slots[at + KEY] as FlatKey, hash, namespace: slots[at + NAMESPACE] as number });
      }
      if (page.length > 0) yield page;
    }
  }

  /** Makes each entry's key current in turn, and then the key that was current before. */
  visit(page: EntryAddress[], visitor: (namespace: number) => void): void {
    const { key, hash } = this.current;
    for (const entry of page) {
      this.current.select(entry.key, entry.hash);
      visitor(entry.namespace);
    }
    this.current.select(key, hash);
  }

  visitAll(visitor: (namespace: number) => void): void {
    for (const page of this.pages()) this.visit(page, visitor);
  }

  startSnapshot(writer: EntryWriter, index: number): void {
    this.epoch++;
    this.snapshot = { writer, index, label: `state "${this.declaration.name}"`, nextShard: 0 };
    for (const shard of this.shards) if (shard) shard.unwritten = true;
  }

  /** Writes one more shard. False once the snapshot has all of this table. */
  continueSnapshot(): boolean {
    const { snapshot, shards } = this;
    while (snapshot && snapshot.nextShard < shards.length) {
      const shard = shards[snapshot.nextShard++];
      if (!shard?.unwritten) continue;
      this.writeShard(shard);
      shard.unwritten = false;
      return true;
    }
    this.endSnapshot();
    return false;
  }

  endSnapshot(): void {
    this.snapshot = undefined;
  }

  private writeShard(shard: Shard): void {
    const { slots } = shard;
    const [places, values] = [new Array(WARMED_AT_ONCE), new Array(WARMED_AT_ONCE)];
    for (let at = 0; at < slots.length; ) {
      let count = 0;
      for (; at < slots.length && count < WARMED_AT_ONCE; at += STRIDE) {
        if (slots[at + HASH] === EMPTY || slots[at + EPOCH] === this.epoch) continue;
        places[count] = at;
        values[count++] = slots[at + VALUE];
      }
      warm(values, count);
      for (let i = 0; i < count; i++) this.touch(shard, places[i]);
    }
  }

  private touch({ slots, unwritten }: Shard, at: number): void {
    slots[at + EPOCH] = this.epoch;
    if (!unwritten || !this.snapshot) return;
    const { writer, index, label } = this.snapshot;
    writer.keyed(
      index,
      expandKey(slots[at + KEY] as FlatKey),
      slots[at + NAMESPACE] as number,
      slots[at + VALUE],
      label,
    );
  }
}
