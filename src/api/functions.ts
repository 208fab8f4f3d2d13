import { TamiasError } from '../core/errors.js';
import type { MaybePromise } from '../core/promises.js';
import type { OutputTag } from './output-tag.js';
import type { RuntimeContext } from './runtime-context.js';
import type { OperatorStateStore } from './state.js';
import type { TimeDomain } from './time.js';

/** Any value. As a constraint it makes TypeScript infer `[word, 1]` as a tuple and not as an array. */
// biome-ignore lint/complexity/noBannedTypes: `{}` is meant: every value but null and undefined
export type Value = [] | {} | null | undefined;

export interface Collector<T> {
  collect(value: T): void;
}

export interface TimerService {
  currentProcessingTime(): number;
  /** `-Infinity` before the first watermark, `Infinity` once the input has ended. */
  currentWatermark(): number;
  /** A key has at most one timer per timestamp. Timers work only after `keyBy`. */
  registerEventTimeTimer(timestamp: number): void;
  registerProcessingTimeTimer(timestamp: number): void;
  deleteEventTimeTimer(timestamp: number): void;
  deleteProcessingTimeTimer(timestamp: number): void;
}

export interface ProcessContext {
  /** Undefined if no timestamps have been assigned. */
  timestamp(): number | undefined;
  timerService(): TimerService;
  output<X>(tag: OutputTag<X>, value: X): void;
}

export interface KeyedContext<K> extends ProcessContext {
  getCurrentKey(): K;
}

export interface OnTimerContext<K> extends KeyedContext<K> {
  timeDomain(): TimeDomain;
}

export interface FunctionInitializationContext {
  isRestored(): boolean;
  getOperatorStateStore(): OperatorStateStore;
}

export interface FunctionSnapshotContext {
  getCheckpointId(): number;
}

/** Implemented by a function that keeps operator state. */
export interface CheckpointedFunction {
  /** Called before `open`. */
  initializeState(context: FunctionInitializationContext): MaybePromise<void>;
  /** No record is processed until it has returned. */
  snapshotState(context: FunctionSnapshotContext): MaybePromise<void>;
  /** May be skipped for a checkpoint; a later call then stands for it too. */
  notifyCheckpointComplete?(checkpointId: number): MaybePromise<void>;
}

/** A function with a life cycle. Every attempt of every subtask has its own instance. */
export abstract class RichFunction {
  #context: RuntimeContext | undefined;

  /** Before the first record. The place for I/O and for getting hold of state. */
  open?(): MaybePromise<void>;
  /** After the last record, and also after a failure or a cancel. */
  close?(): MaybePromise<void>;

  getRuntimeContext(): RuntimeContext {
    if (this.#context) return this.#context;
    throw new TamiasError('BAD_JOB', 'The runtime context is not there yet.', { hint: 'Use it from open() onwards.' });
  }

  /** @internal */
  setRuntimeContext(context: RuntimeContext): void {
    this.#context = context;
  }
}

export abstract class RichMapFunction<In, Out> extends RichFunction {
  abstract map(value: In): Out;
}

export abstract class RichFlatMapFunction<In, Out> extends RichFunction {
  abstract flatMap(value: In, out: Collector<Out>): void;
}

export abstract class RichFilterFunction<T> extends RichFunction {
  abstract filter(value: T): boolean;
}

export abstract class RichReduceFunction<T> extends RichFunction {
  abstract reduce(previous: T, next: T): T;
}

export abstract class RichSinkFunction<T> extends RichFunction {
  /** A returned promise holds back the next record, and any checkpoint, until it settles. */
  abstract invoke(value: T): MaybePromise<void>;
  /** After the last record of an input that ended. */
  finish?(): MaybePromise<void>;
}

export abstract class RichAsyncFunction<In, Out> extends RichFunction {
  abstract asyncInvoke(value: In, call: AsyncCall): Promise<Out>;
}

export abstract class ProcessFunction<In, Out> extends RichFunction {
  abstract processElement(value: In, context: ProcessContext, out: Collector<Out>): void;
}

export abstract class KeyedProcessFunction<K, In, Out> extends RichFunction {
  abstract processElement(value: In, context: KeyedContext<K>, out: Collector<Out>): void;
  onTimer?(timestamp: number, context: OnTimerContext<K>, out: Collector<Out>): void;
}

export type MapFunction<In, Out> = ((value: In) => Out) | { map(value: In): Out };

export type FlatMapFunction<In, Out> =
  ((value: In, out: Collector<Out>) => void) | { flatMap(value: In, out: Collector<Out>): void };

export type FilterFunction<T> = ((value: T) => unknown) | { filter(value: T): unknown };

export type SinkFunction<T> = ((value: T) => unknown) | { invoke(value: T): unknown };

export interface AsyncCall {
  /** Aborts when this attempt times out or the task ends. Pass it to `fetch`. */
  signal: AbortSignal;
  /** 0 for the first try. */
  attempt: number;
}

export type AsyncFunction<In, Out> =
  ((value: In, call: AsyncCall) => PromiseLike<Out>) | { asyncInvoke(value: In, call: AsyncCall): PromiseLike<Out> };
