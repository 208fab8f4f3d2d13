import type { Source, SplitReader } from '../api/source.js';

interface CollectionSplit {
  next: number;
}

export class CollectionSource<T> implements Source<T, CollectionSplit> {
  readonly bounded = true;
  readonly parallel = false;

  constructor(private readonly values: readonly T[]) {}

  createSplits(): CollectionSplit[] {
    return [{ next: 0 }];
  }

  createReader({ next }: CollectionSplit): SplitReader<T, CollectionSplit> {
    let index = next;
    return {
      poll: (out) => {
        if (index >= this.values.length) return 'end';
        out.collect(this.values[index++]);
        return 'more';
      },
      position: () => ({ next: index }),
    };
  }
}
