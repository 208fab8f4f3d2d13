import { Activity, type Pacer } from '../task/environment.js';

/** Slices of 10 ms gain up to a ninth in throughput, but risk pauses of over 50 ms under checkpoints. */
const SLICE_MS = 2;
/** The clock is read at most this many records apart, and after each one while they are slow. */
const MAX_STRIDE = 32;

export class TimedPacer implements Pacer {
  private deadline = 0;
  private lastLook = 0;
  private stride = 1;
  private untilLook = 1;

  constructor(private readonly activity: Int32Array) {}

  startSlice(): void {
    this.lastLook = Date.now();
    this.deadline = this.lastLook + SLICE_MS;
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
