import { Activity, type Pacer } from '../task/environment.js';

const SHORTEST_SLICE_MS = 2;
const LONGEST_SLICE_MS = 10;
/** A thread's tasks share this, so that a barrier does not wait longer at each step of a longer job. */
const ROUND_MS = 20;
/** The clock is read at most this many records apart, and after each one while they are slow. */
const MAX_STRIDE = 32;

/** Longer slices are faster, since a task finds more of its state still in the processor's cache. */
export function sliceMsFor(tasksOnThread: number, bufferTimeoutMs = Infinity): number {
  const share = Math.floor(ROUND_MS / tasksOnThread);
  return Math.max(SHORTEST_SLICE_MS, Math.min(share, LONGEST_SLICE_MS, bufferTimeoutMs));
}

export class TimedPacer implements Pacer {
  private deadline = 0;
  private lastLook = 0;
  private stride = 1;
  private untilLook = 1;

  constructor(
    private readonly activity: Int32Array,
    private readonly sliceMs = SHORTEST_SLICE_MS,
  ) {}

  startSlice(): void {
    this.lastLook = Date.now();
    this.deadline = this.lastLook + this.sliceMs;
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
