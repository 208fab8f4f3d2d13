import { type Batch, markerOf } from './record-batch.js';

export interface AbortedTransaction {
  producerId: bigint;
  firstOffset: number;
}

/**
 * The batches of one fetch that hold records to emit. The broker lists the aborted transactions that overlap the fetch;
 * each runs from its first offset to its producer's next marker, which may come only in a later fetch.
 */
export function visibleBatches(batches: Batch[], aborted: AbortedTransaction[]): Batch[] {
  const ahead = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  return batches.filter((batch) => {
    while ((ahead.at(-1)?.firstOffset ?? Infinity) <= batch.lastOffset)
      aborting.add((ahead.pop() as AbortedTransaction).producerId);
    if (markerOf(batch) === 'abort') aborting.delete(batch.producerId);
    return !batch.isControl && !(batch.isTransactional && aborting.has(batch.producerId));
  });
}
