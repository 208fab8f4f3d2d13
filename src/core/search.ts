/** The first index below `length` for which `isBefore` is false, given that it is true for a prefix. */
export function partitionPoint(length: number, isBefore: (index: number) => boolean): number {
  // Streams mostly arrive in order, so the end is the likeliest answer.
  if (length === 0 || isBefore(length - 1)) return length;
  let [low, high] = [0, length - 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}
