import type { Clock } from '../../core/clock.js';

export type Occupation = 'busy' | 'idle' | 'backPressured' | 'held';

/** Where a task's time goes. `held` is waiting for an operator's own I/O, such as a slow sink's. */
export class TaskTimes {
  private readonly totals: Record<Occupation, number> = { busy: 0, idle: 0, backPressured: 0, held: 0 };
  private current: Occupation = 'idle';
  private since: number;

  constructor(private readonly clock: Clock) {
    this.since = clock.now();
  }

  switchTo(next: Occupation): void {
    if (next === this.current) return;
    const now = this.clock.now();
    this.totals[this.current] += now - this.since;
    this.current = next;
    this.since = now;
  }

  totalMs(...occupations: Occupation[]): number {
    const running = occupations.includes(this.current) ? this.clock.now() - this.since : 0;
    return occupations.reduce((total, occupation) => total + this.totals[occupation], running);
  }
}
