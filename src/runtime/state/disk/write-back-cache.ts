import type { FlatKey } from '../../../core/keys.js';
import type { CurrentKey, EntryAddress } from '../state-table.js';

/** What an entry costs beside its value: this object, its key and its slot. */
const ENTRY_BYTES = 200;
/** A guess at how much larger a value is on the heap than encoded. */
const HEAP_FACTOR = 3;
const MIN_CALLS_BETWEEN_TRIMS = 1024;

export interface CacheOwner {
  encodedBytes(entry: CachedEntry): number;
  /** Writes the entry back if need be, and forgets it. */
  evict(entry: CachedEntry): void;
}

export interface CachedEntry extends EntryAddress {
  /** Absent once the entry is deleted. */
  owner: CacheOwner | undefined;
  value: unknown;
  isDirty: boolean;
  /** Whether the log holds some version of it. */
  isStored: boolean;
  /** Used since eviction last came by. */
  isRecent: boolean;
  /** Whether it has been given a value since it entered the cache. */
  wasSet: boolean;
  uses: number;
  weight: number;
}

/** Bounds the decoded entries of all of a backend's tables. The oldest goes first, unless it was used again. */
export class WriteBackCache {
  /** The keys that were current when the visits under way began. */
  readonly outerKeys: (FlatKey | undefined)[] = [];
  private queue: (CachedEntry | undefined)[] = [];
  private head = 0;
  private weight = 0;
  private trimmedAtKey: FlatKey | undefined;
  private callsUntilTrim = 0;
  private readonly unweighed: CachedEntry[] = [];

  constructor(
    private readonly current: CurrentKey,
    private readonly capacityBytes: number,
    private readonly fail: (error: unknown) => void,
  ) {}

  add(entry: CachedEntry, encodedBytes: number): void {
    this.queue.push(entry);
    this.setWeight(entry, encodedBytes);
  }

  /** Not at once, since the value may yet be changed in place. */
  weighLater(entry: CachedEntry): void {
    this.unweighed.push(entry);
  }

  setWeight(entry: CachedEntry, encodedBytes: number): void {
    const weight = ENTRY_BYTES + HEAP_FACTOR * encodedBytes;
    this.weight += weight - entry.weight;
    entry.weight = weight;
  }

  /** Whether the record in hand may still be changing the value in place. */
  isInUse({ key }: CachedEntry): boolean {
    return key === this.current.key || (this.outerKeys.length > 0 && this.outerKeys.includes(key));
  }

  /** Evicts what is too much when another key has become current, and now and then if the key never changes. */
  settle(): void {
    if (this.current.key === this.trimmedAtKey && --this.callsUntilTrim > 0) return;
    try {
      this.trim();
    } catch (error) {
      this.fail(error);
      throw error;
    }
    this.trimmedAtKey = this.current.key;
    this.callsUntilTrim = MIN_CALLS_BETWEEN_TRIMS + this.queue.length - this.head;
  }

  private trim(): void {
    for (let entry = this.unweighed.pop(); entry; entry = this.unweighed.pop())
      if (entry.owner) this.setWeight(entry, entry.owner.encodedBytes(entry));
    for (let left = 2 * (this.queue.length - this.head); left > 0 && this.weight > this.capacityBytes; left--) {
      const entry = this.queue[this.head] as CachedEntry;
      if (entry.owner && (entry.isRecent || this.isInUse(entry))) {
        entry.isRecent = false;
        this.queue.push(entry);
      } else {
        entry.owner?.evict(entry);
        this.weight -= entry.weight;
      }
      this.queue[this.head++] = undefined;
    }
    if (this.head * 2 <= this.queue.length) return;
    this.queue = this.queue.slice(this.head);
    this.head = 0;
  }
}
