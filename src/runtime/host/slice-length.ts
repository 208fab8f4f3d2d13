const SHORTEST_MS = 2;
const LONGEST_MS = 10;
/** A thread's tasks share this, so that a barrier does not wait longer at each step of a longer job. */
const ROUND_MS = 20;
/** Long enough for a snapshot's last writes. */
const AFTER_SNAPSHOT_MS = 50;

/**
 * How long each of a thread's tasks works at a time. In a longer slice, a task finds more of its state still in the
 * processor's cache. But a snapshot's writes go on only between slices, and its blocks would pile up and grow old.
 */
export class SliceLength {
  private readonly usualMs: number;
  private snapshotSeenAt = -Infinity;

  constructor(tasksOnThread: number, bufferTimeoutMs = Infinity) {
    const share = Math.floor(ROUND_MS / tasksOnThread);
    this.usualMs = Math.max(SHORTEST_MS, Math.min(share, LONGEST_MS, bufferTimeoutMs));
  }

  static shortest(): SliceLength {
    return new SliceLength(Infinity);
  }

  noteSnapshot(now: number): void {
    this.snapshotSeenAt = now;
  }

  msAt(now: number): number {
    return Math.abs(now - this.snapshotSeenAt) < AFTER_SNAPSHOT_MS ? SHORTEST_MS : this.usualMs;
  }
}
