import { expect } from 'vitest';
import { range } from './sandbox.js';

/** The output of test/jobs/counter.ts, sorted. */
export function countedLines(count, keys = 10) {
  return range(count)
    .map((index) => `key-${index % keys},${Math.floor(index / keys) + 1}`)
    .sort();
}

/** For a counter that has not finished: each key's counts run from 1 with no gap and no repeat. */
export function expectExactSoFar(lines) {
  const counts = new Map();
  for (const [key, count] of lines.map((line) => line.split(','))) {
    if (!counts.has(key)) counts.set(key, []);
    counts.get(key).push(Number(count));
  }
  expect(counts.size).toBeGreaterThan(0);
  for (const seen of counts.values())
    expect(seen.sort((a, b) => a - b)).toEqual(range(seen.length).map((index) => index + 1));
}
