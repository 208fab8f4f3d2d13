import { options } from '../core/config/options.js';
import { MAX_INT } from '../core/config/value-types.js';
import { type Duration, toMillis } from '../core/units.js';
import type { JobGraph } from './graph.js';

export const CheckpointingMode = { EXACTLY_ONCE: 'EXACTLY_ONCE', AT_LEAST_ONCE: 'AT_LEAST_ONCE' } as const;
export type CheckpointingMode = keyof typeof CheckpointingMode;

export const ExternalizedCheckpointCleanup = {
  RETAIN_ON_CANCELLATION: 'RETAIN_ON_CANCELLATION',
  DELETE_ON_CANCELLATION: 'DELETE_ON_CANCELLATION',
  NO_EXTERNALIZED_CHECKPOINTS: 'NO_EXTERNALIZED_CHECKPOINTS',
} as const;
export type ExternalizedCheckpointCleanup = keyof typeof ExternalizedCheckpointCleanup;

/** Each setter sets the matching `execution.checkpointing.*` key; docs/configuration.md has the defaults. */
export class CheckpointConfig {
  /** @internal */
  constructor(private readonly graph: JobGraph) {}

  setCheckpointStorage(uri: string): this {
    this.graph.set(options.checkpointDir, uri);
    return this;
  }

  setCheckpointingMode(mode: CheckpointingMode): this {
    this.graph.set(options.checkpointMode, mode);
    return this;
  }

  setCheckpointInterval(interval: Duration): this {
    this.graph.set(options.checkpointInterval, toMillis(interval));
    return this;
  }

  setMinPauseBetweenCheckpoints(pause: Duration): this {
    this.graph.set(options.checkpointMinPause, toMillis(pause));
    return this;
  }

  setCheckpointTimeout(timeout: Duration): this {
    this.graph.set(options.checkpointTimeout, toMillis(timeout));
    return this;
  }

  setMaxConcurrentCheckpoints(count: number): this {
    this.graph.set(options.maxConcurrentCheckpoints, count);
    return this;
  }

  setTolerableCheckpointFailureNumber(count: number): this {
    this.graph.set(options.tolerableCheckpointFailures, Math.min(count, MAX_INT));
    return this;
  }

  /** True tolerates no failed checkpoint, false any number. */
  setFailOnCheckpointingErrors(fail: boolean): this {
    return this.setTolerableCheckpointFailureNumber(fail ? 0 : MAX_INT);
  }

  enableExternalizedCheckpoints(cleanup: ExternalizedCheckpointCleanup): this {
    this.graph.set(options.checkpointRetention, cleanup);
    return this;
  }
}

/** Keeps keyed state on the heap. */
export class HashMapStateBackend {
  readonly type = 'hashmap';
}

/** Keeps keyed state and timers on local disk, so that they may outgrow memory. The name is Flink's; the store is not RocksDB. */
export class EmbeddedRocksDBStateBackend {
  readonly type = 'disk';

  /** @param incremental Sets `execution.checkpointing.incremental`. Default: leave it as configured. */
  constructor(readonly incremental?: boolean) {}
}

/** Keeps keyed state on the heap, and checkpoints it to `checkpointUri`. */
export class FsStateBackend extends HashMapStateBackend {
  constructor(readonly checkpointUri: string) {
    super();
  }
}
