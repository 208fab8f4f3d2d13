export const MAX_PARALLELISM = 32768;

/** Both ends are included. */
export type KeyGroupRange = [first: number, last: number];

export function subtaskOfKeyGroup(keyGroup: number, parallelism: number, maxParallelism: number): number {
  return Math.floor((keyGroup * parallelism) / maxParallelism);
}

export function keyGroupRange(subtask: number, parallelism: number, maxParallelism: number): KeyGroupRange {
  const firstOf = (index: number) => Math.ceil((index * maxParallelism) / parallelism);
  return [firstOf(subtask), firstOf(subtask + 1) - 1];
}

/** Leaves room to grow by half, as Flink does. */
export function defaultMaxParallelism(parallelism: number): number {
  const wanted = 2 ** Math.ceil(Math.log2(parallelism + Math.floor(parallelism / 2)));
  return Math.min(Math.max(wanted, 128), MAX_PARALLELISM);
}
