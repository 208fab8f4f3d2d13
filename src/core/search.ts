/** The first index below `length` for which `isBefore` is false, given that it is true for a prefix. */
export function partitionPoint(length: number, isBefore: (index: number) => boolean): number {
  let low = 0;
  let high = length;
  // Streams mostly arrive in order, so the end is the likeliest answer, and the first to be tried.
  for (let middle = high - 1; low < high; middle = (low + high) >>> 1) {
    const next = middle + 1;
    if (isBefore(middle)) low = next;
    else high = middle;
  }
  return low;
}
