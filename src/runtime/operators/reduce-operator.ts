import type { UserFunction } from '../../api/operator-specs.js';
import { TamiasError } from '../../core/errors.js';
import type { KeyedBackend } from '../state/keyed-backend.js';
import type { StateTable } from '../state/state-table.js';
import { FunctionOperator, requireSynchronous } from './function-operator.js';
import type { OperatorContext } from './operator.js';
import { Timers } from './timers.js';

export function reduceWith(fn: UserFunction, previous: unknown, next: unknown): unknown {
  if (previous === undefined) {
    fn.check?.(next);
    return next;
  }
  const result = fn.reduce(previous, next);
  if (result === previous) return result;
  if (result !== undefined) return requireSynchronous(result, 'reduce');
  throw new TamiasError('BAD_JOB', 'reduce returned nothing.', { hint: 'Return the combined record.' });
}

/** `reduce`, `sum` and their kin. In batch mode a key's result is emitted once, when its records end. */
export class ReduceOperator extends FunctionOperator {
  private readonly results: StateTable<unknown>;

  constructor(context: OperatorContext, fn: UserFunction) {
    super(context, fn);
    this.results = (context.keyed as KeyedBackend).table({ name: '$reduced', kind: 'reducing', version: 0 });
    if (context.settings.batch)
      this.timers = new Timers(context, () => this.output.push(this.results.get(0), undefined));
  }

  process(value: unknown, timestamp: number | undefined): void {
    const previous = this.results.get(0);
    const result = reduceWith(this.fn, previous, value);
    if (result !== previous) this.results.set(0, result);
    if (this.timers === undefined) this.output.push(result, timestamp);
    else if (previous === undefined) this.timers.register('event', Infinity);
  }
}
