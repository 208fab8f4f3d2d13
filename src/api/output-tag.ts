import { TamiasError } from '../core/errors.js';

/** Names a side output. Tags with the same id are the same output. */
export class OutputTag<T> {
  /** Never set: it only carries the records' type. */
  declare readonly recordType?: T;

  constructor(readonly id: string) {
    if (typeof id !== 'string' || id === '') throw new TamiasError('BAD_JOB', 'An OutputTag needs a name.');
  }
}

/** A record whose function threw, as `deadLetters` sends it to a side output. */
export interface DeadLetter<T = unknown> {
  record: T;
  error: { name: string; message: string; stack?: string };
  operator: string;
}
