import { afterEach, expect, test, vi } from 'vitest';
import { sliceMsFor, TimedPacer } from '../../src/runtime/host/timed-pacer.js';
import { Activity } from '../../src/runtime/task/environment.js';

afterEach(() => vi.useRealTimers());

test.each([
  { tasks: 1, bufferTimeoutMs: 100, sliceMs: 10 },
  { tasks: 2, bufferTimeoutMs: undefined, sliceMs: 10 },
  { tasks: 5, bufferTimeoutMs: 100, sliceMs: 4 },
  { tasks: 64, bufferTimeoutMs: 100, sliceMs: 2 },
  { tasks: 2, bufferTimeoutMs: 5, sliceMs: 5 },
  { tasks: 2, bufferTimeoutMs: 0, sliceMs: 2 },
])('$tasks tasks with a buffer timeout of $bufferTimeoutMs work $sliceMs ms at a time', (row) => {
  vi.useFakeTimers();
  const pacer = new TimedPacer(new Int32Array(Activity.LENGTH), sliceMsFor(row.tasks, row.bufferTimeoutMs));
  pacer.startSlice();
  vi.advanceTimersByTime(row.sliceMs - 1);
  expect(pacer.isOverNow()).toBe(false);
  vi.advanceTimersByTime(1);
  expect(pacer.isOverNow()).toBe(true);
  expect(pacer.isOver()).toBe(true);
});
