import type { MaybePromise } from '../core/promises.js';
import type { SubtaskContext } from './runtime-context.js';

export interface SinkContext extends SubtaskContext {
  /** The same in every run of the job. */
  readonly operatorId: string;
  /** The same for a job and all that are restored from it. */
  readonly lineageId: string;
  /** What this attempt started from; undefined on a fresh start. */
  readonly restoredCheckpointId: number | undefined;
  /** Earlier runs that are known to be over. What they left unfinished may be removed after the first commit. */
  readonly abandonedJobIds: readonly string[];
  /** Processing time; virtual under `tamias/testing`. */
  now(): number;
  /** Tells the user something on stderr and in the job's log. The same text is shown once. */
  warn(message: string): void;
}

export interface SinkCheckpoint {
  readonly id: number;
  readonly isSavepoint: boolean;
  /** No record will follow: hand over everything. */
  readonly isLast: boolean;
}

export interface SinkWriter<T, Committable = never, State = never> {
  /** A returned promise holds back the next record, and any checkpoint, until it settles. */
  write(value: T, timestamp: number | undefined): MaybePromise<void>;
  /** The first phase: make what was written durable but not yet visible, and return what `commit` needs. */
  prepareCommit?(checkpoint: SinkCheckpoint): MaybePromise<Committable[]>;
  /** Called after `prepareCommit`. The items come back in `createWriter`, shared out anew on a rescale. */
  snapshotState?(): MaybePromise<State[]>;
  /** Called after that checkpoint's `commit`. */
  notifyCheckpointComplete?(checkpointId: number): MaybePromise<void>;
  /** Called however the attempt ends. It must not undo what `prepareCommit` has returned. */
  close?(): MaybePromise<void>;
}

/** A sink. With `prepareCommit` and `commit`, its output appears exactly once. */
export interface Sink<T, Committable = never, State = never> {
  /** On a restore it is called after the restored committables have been committed. */
  createWriter(context: SinkContext, restored: State[]): MaybePromise<SinkWriter<T, Committable, State>>;
  /** The second phase, once the checkpoint is complete. A restore repeats it, so it must be idempotent. */
  commit?(committables: Committable[], context: SinkContext): MaybePromise<void>;
}
