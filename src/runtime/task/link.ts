import type { DeadLetter } from '../../api/output-tag.js';
import { messageOf, TamiasError } from '../../core/errors.js';
import type { Operator, Output } from '../operators/operator.js';
import { Activity } from './environment.js';

export interface Fault {
  error: unknown;
  /** An index into `Plan.operators`. */
  operator?: number;
  /** Boxed, because a record may itself be undefined. */
  record?: [unknown];
}

/** The first fault fails the task; what follows from it is ignored. */
export interface FaultSink {
  readonly hasFailed: boolean;
  fail(fault: Fault): void;
}

/** The way into one operator of a chain. It counts, tells the watchdog who is running, and lays blame. */
export class Link implements Output {
  operator!: Operator;
  recordsIn = 0;
  deadLetters: ((letter: Omit<DeadLetter, 'operator'>, timestamp: number | undefined) => void) | undefined;

  constructor(
    readonly index: number,
    private readonly activity: Int32Array,
    private readonly faults: FaultSink,
  ) {}

  push(value: unknown, timestamp: number | undefined): void {
    const { activity } = this;
    const caller = activity[Activity.OPERATOR];
    activity[Activity.OPERATOR] = this.index + 1;
    this.recordsIn++;
    try {
      this.operator.process(value, timestamp);
    } catch (error) {
      if (!this.recordFailed(error, value, timestamp)) throw error;
    }
    activity[Activity.OPERATOR] = caller;
  }

  pushSecond(value: unknown, timestamp: number | undefined): void {
    const { activity } = this;
    const caller = activity[Activity.OPERATOR];
    activity[Activity.OPERATOR] = this.index + 1;
    this.recordsIn++;
    try {
      this.operator.processSecond(value, timestamp);
    } catch (error) {
      if (!this.recordFailed(error, value, timestamp)) throw error;
    }
    activity[Activity.OPERATOR] = caller;
  }

  /** For everything but records. */
  call<T>(action: (operator: Operator) => T): T {
    const caller = this.activity[Activity.OPERATOR];
    this.activity[Activity.OPERATOR] = this.index + 1;
    try {
      return action(this.operator);
    } catch (error) {
      return this.blame(error);
    } finally {
      this.activity[Activity.OPERATOR] = caller;
    }
  }

  async callAsync<T>(action: (operator: Operator) => T): Promise<Awaited<T>> {
    try {
      return await this.call(action);
    } catch (error) {
      return this.blame(error);
    }
  }

  fail(error: unknown, record?: [unknown]): void {
    this.faults.fail({ error, operator: this.index, record });
  }

  blame(error: unknown, record?: [unknown]): never {
    this.fail(error, record);
    throw error;
  }

  /** True if the record went to the dead letters; otherwise the task has now failed. */
  recordFailed(error: unknown, record: unknown, timestamp: number | undefined): boolean {
    // An error from further down the chain has failed the task already, and a misuse of the API is no record's fault.
    const isRecordsFault = !this.faults.hasFailed && !(error instanceof TamiasError && error.code === 'BAD_JOB');
    if (!this.deadLetters || !isRecordsFault) {
      this.fail(error, [record]);
      return false;
    }
    const { name = 'Error', stack } = error instanceof Error ? error : ({} as Partial<Error>);
    this.deadLetters({ record, error: { name, message: messageOf(error), stack } }, timestamp);
    return true;
  }
}
