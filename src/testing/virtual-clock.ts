import type { Clock } from '../core/clock.js';
import { MinHeap } from '../core/min-heap.js';

/** A clock that moves only when told to. */
export class VirtualClock implements Clock {
  private readonly timers = new MinHeap<{ callback?: () => void }>();

  constructor(private time = 0) {}

  now(): number {
    return this.time;
  }

  at(time: number, callback: () => void): () => void {
    const timer: { callback?: () => void } = { callback };
    this.timers.push(time, timer);
    return () => {
      timer.callback = undefined;
    };
  }

  /** Moves to the next timer and runs it. If there is none up to `limit`, returns false and stays where it is. */
  runNext(limit = Infinity): boolean {
    const { timers } = this;
    while (timers.size > 0 && timers.time <= limit) {
      const { time, item } = timers;
      timers.pop();
      if (!item.callback) continue;
      this.moveTo(time);
      item.callback();
      return true;
    }
    return false;
  }

  moveTo(time: number): void {
    this.time = Math.max(this.time, time);
  }
}
