import { Activity, type Pacer } from '../task/environment.js';
import { SliceLength } from './slice-length.js';

/** The clock is read at most this many records apart, and after each one while they are slow. */
const MAX_STRIDE = 32;

export class TimedPacer implements Pacer {
  private deadline = 0;
  private lastLook = 0;
  private stride = 1;
  private untilLook = 1;

  /** @param sliceLength Shared by the pacers of a thread. */
  constructor(
    private readonly activity: Int32Array,
    private readonly sliceLength = SliceLength.shortest(),
  ) {}

  startSlice(work: 'records' | 'snapshot'): void {
    this.lastLook = Date.now();
    if (work === 'snapshot') this.sliceLength.noteSnapshot(this.lastLook);
    this.deadline = this.lastLook + this.sliceLength.msAt(this.lastLook);
    this.untilLook = this.stride;
  }

  isOver(): boolean {
    return --this.untilLook <= 0 && this.isOverNow();
  }

  isOverNow(): boolean {
    const now = Date.now();
    this.activity[Activity.PROGRESS]++;
    // A clock that was set back must not make the slice endless.
    const isOver = now >= this.deadline || now < this.lastLook;
    if (this.untilLook === 0) this.stride = now - this.lastLook > 1 ? 1 : Math.min(this.stride * 2, MAX_STRIDE);
    this.lastLook = now;
    this.untilLook = isOver ? 0 : this.stride;
    return isOver;
  }

  yield(): Promise<void> {
    return new Promise((resolve) => setImmediate(resolve));
  }
}
