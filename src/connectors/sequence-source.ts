import type { PollResult, Source, SourceOutput, SplitContext, SplitReader } from '../api/source.js';
import { TamiasError } from '../core/errors.js';

/** Both ends are included. */
interface Range {
  from: number;
  to: number;
}

const lengthOf = ({ from, to }: Range): number => Math.max(to - from + 1, 0);

function cut(range: Range, parts: number): Range[] {
  const [size, longer] = [Math.floor(lengthOf(range) / parts), lengthOf(range) % parts];
  const startOf = (part: number) => range.from + part * size + Math.min(part, longer);
  return Array.from({ length: parts }, (_, part) => ({ from: startOf(part), to: startOf(part + 1) - 1 })).filter(
    lengthOf,
  );
}

class RangeReader implements SplitReader<number, Range> {
  constructor(private readonly range: Range) {}

  poll(out: SourceOutput<number>): PollResult {
    const { range } = this;
    if (range.from > range.to) return 'end';
    out.collect(range.from++);
    return 'more';
  }

  position(): Range {
    return { ...this.range };
  }
}

export class SequenceSource implements Source<number, Range> {
  readonly bounded = true;

  constructor(private readonly range: Range) {
    const { from, to } = range;
    if (!Number.isSafeInteger(from) || !Number.isSafeInteger(to) || from > to) {
      throw new TamiasError('BAD_JOB', `fromSequence takes two whole numbers, the lower first, not ${from} and ${to}.`);
    }
  }

  createSplits({ parallelism }: SplitContext): Range[] {
    return cut(this.range, parallelism);
  }

  restoreSplits(ranges: Range[], { parallelism, warn }: SplitContext): Range[] {
    const last = Math.max(...ranges.map((range) => range.to));
    if (last > this.range.to || ranges.some((range) => range.from < this.range.from)) {
      warn(
        `The sequence goes on to ${last}, as saved. The restored position wins over fromSequence(${this.range.from}, ${this.range.to}).`,
      );
    }
    return ranges
      .sort((a, b) => a.from - b.from)
      .flatMap((range) => cut(range, Math.ceil(parallelism / ranges.length)));
  }

  createReader(range: Range): SplitReader<number, Range> {
    return new RangeReader(range);
  }
}
