import type { FlatKey } from '../../core/keys.js';
import { MinHeap } from '../../core/min-heap.js';
import type { TimerIndex } from './keyed-backend.js';

/** Keys whose timers share a time, first in, first out. */
class Run {
  /** Each key, and then its hash. The first item keeps V8 from specialising the array for numbers. */
  readonly entries: (FlatKey | undefined)[] = [undefined];
  next = 1;

  constructor(readonly place: number) {}
}

const PLACE_BITS = 6;
/** A time gets a run once it has come this often; a run of a few would only waste memory. */
const RUN_AFTER = 4;

/**
 * A heap of keys by time, in which many keys with one time take one entry.
 * Thousands of windows end together, and each would otherwise be sifted through the heap.
 */
export class RunTimerIndex implements TimerIndex {
  size = 0;
  private readonly heap = new MinHeap<FlatKey | Run>();
  // The times that came lately, each in the place that its hash gives it.
  private readonly recentTimes = new Float64Array(1 << PLACE_BITS);
  private readonly recentCounts = new Int32Array(1 << PLACE_BITS);
  private readonly openRuns = new Array<Run | undefined>(1 << PLACE_BITS).fill(undefined);

  get time(): number {
    return this.heap.time;
  }

  get item(): FlatKey {
    const { item } = this.heap;
    return typeof item === 'object' ? (item.entries[item.next] as FlatKey) : item;
  }

  get tag(): number {
    const { item } = this.heap;
    return typeof item === 'object' ? (item.entries[item.next + 1] as number) : this.heap.tag;
  }

  push(time: number, key: FlatKey, tag = 0): void {
    this.size++;
    const place = Math.imul(time | 0, 0x9e3779b1) >>> (32 - PLACE_BITS);
    const run = this.openRuns[place];
    if (run !== undefined && this.recentTimes[place] === time) run.entries.push(key, tag);
    else this.pushNew(place, time, key, tag);
  }

  pop(): void {
    this.size--;
    const { item } = this.heap;
    if (typeof item === 'object') {
      item.next += 2;
      if (item.next < item.entries.length) return;
      if (this.openRuns[item.place] === item) this.close(item.place);
    }
    this.heap.pop();
  }

  clear(): void {
    this.size = 0;
    this.heap.clear();
    this.openRuns.fill(undefined);
  }

  private pushNew(place: number, time: number, key: FlatKey, tag: number): void {
    if (this.recentTimes[place] !== time) {
      this.recentTimes[place] = time;
      this.close(place);
    }
    if (++this.recentCounts[place] < RUN_AFTER) {
      this.heap.push(time, key, tag);
      return;
    }
    const run = new Run(place);
    run.entries.push(key, tag);
    this.openRuns[place] = run;
    this.heap.push(time, run);
  }

  private close(place: number): void {
    this.openRuns[place] = undefined;
    this.recentCounts[place] = 0;
  }
}
