import { TamiasError } from '../../core/errors.js';
import { FunctionOperator, requireSynchronous } from './function-operator.js';

export class MapOperator extends FunctionOperator {
  process(value: unknown, timestamp: number | undefined): void {
    this.output.push(requireSynchronous(this.fn.map(value), 'map'), timestamp);
  }
}

export class FilterOperator extends FunctionOperator {
  process(value: unknown, timestamp: number | undefined): void {
    if (requireSynchronous(this.fn.filter(value), 'filter')) this.output.push(value, timestamp);
  }
}

export class FlatMapOperator extends FunctionOperator {
  process(value: unknown, timestamp: number | undefined): void {
    this.collector.timestamp = timestamp;
    const result = this.fn.flatMap(value, this.collector);
    if (result !== undefined) this.checkResult(result);
  }

  /** `Array.flatMap` returns its items, so people write that here too; it would silently emit nothing. */
  private checkResult(result: unknown): void {
    if (this.fn.flatMap.length > 1 || !Array.isArray(result)) requireSynchronous(result, 'flatMap');
    else {
      throw new TamiasError('BAD_JOB', 'flatMap returned an array, but it emits through its second argument.', {
        hint: 'Write flatMap((value, out) => { for (const item of items) out.collect(item) }).',
      });
    }
  }
}

export class CoMapOperator extends FunctionOperator {
  process(value: unknown, timestamp: number | undefined): void {
    this.output.push(requireSynchronous(this.fn.map1(value), 'map1'), timestamp);
  }

  override processSecond(value: unknown, timestamp: number | undefined): void {
    this.output.push(requireSynchronous(this.fn.map2(value), 'map2'), timestamp);
  }
}

export class CoFlatMapOperator extends FunctionOperator {
  process(value: unknown, timestamp: number | undefined): void {
    this.collector.timestamp = timestamp;
    requireSynchronous(this.fn.flatMap1(value, this.collector), 'flatMap1');
  }

  override processSecond(value: unknown, timestamp: number | undefined): void {
    this.collector.timestamp = timestamp;
    requireSynchronous(this.fn.flatMap2(value, this.collector), 'flatMap2');
  }
}
