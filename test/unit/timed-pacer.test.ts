import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { SliceLength } from '../../src/runtime/host/slice-length.js';
import { TimedPacer } from '../../src/runtime/host/timed-pacer.js';
import { Activity } from '../../src/runtime/task/environment.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const pacerWith = (sliceLength) => new TimedPacer(new Int32Array(Activity.LENGTH), sliceLength);

function sliceMs(pacer, work) {
  const start = Date.now();
  pacer.startSlice(work);
  while (!pacer.isOverNow()) vi.advanceTimersByTime(1);
  return Date.now() - start;
}

test.each([
  { tasks: 1, bufferTimeoutMs: 100, expected: 10 },
  { tasks: 2, bufferTimeoutMs: undefined, expected: 10 },
  { tasks: 5, bufferTimeoutMs: 100, expected: 4 },
  { tasks: 64, bufferTimeoutMs: 100, expected: 2 },
  { tasks: 2, bufferTimeoutMs: 5, expected: 5 },
  { tasks: 2, bufferTimeoutMs: 0, expected: 2 },
])('$tasks tasks with a buffer timeout of $bufferTimeoutMs work $expected ms at a time', (row) => {
  expect(sliceMs(pacerWith(new SliceLength(row.tasks, row.bufferTimeoutMs)), 'records')).toBe(row.expected);
});

test("one task's snapshot shortens the slices of all on its thread, for a while", () => {
  const sliceLength = new SliceLength(2);
  const [source, keyed] = [pacerWith(sliceLength), pacerWith(sliceLength)];
  expect([sliceMs(keyed, 'snapshot'), sliceMs(keyed, 'records'), sliceMs(source, 'records')]).toEqual([2, 2, 2]);
  vi.advanceTimersByTime(50);
  expect(sliceMs(source, 'records')).toBe(10);
});
