import type { KeyedStateStore } from './state.js';

export interface Counter {
  inc(amount?: number): void;
  dec(amount?: number): void;
  getCount(): number;
}

export interface Histogram {
  update(value: number): void;
  getCount(): number;
}

export interface MetricGroup {
  counter(name: string): Counter;
  gauge(name: string, read: () => number): void;
  /** Its quantiles cover the latest 1,024 values. */
  histogram(name: string): Histogram;
  /** The names of its metrics start with `name.`. */
  addGroup(name: string): MetricGroup;
}

export interface DistributedCache {
  /** The local, read-only copy of what `env.registerCachedFile` registered under this name. */
  getFile(name: string): string;
}

/** What a function, source or sink can know of the subtask that runs it. */
export interface SubtaskContext {
  getJobId(): string;
  getIndexOfThisSubtask(): number;
  getNumberOfParallelSubtasks(): number;
  /** 0 at first; counts this subtask's restarts. */
  getAttemptNumber(): number;
  getDistributedCache(): DistributedCache;
  getMetricGroup(): MetricGroup;
}

/** The keyed state methods work only after `keyBy`. */
export interface RuntimeContext extends SubtaskContext, KeyedStateStore {}
