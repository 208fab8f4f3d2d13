import { OutputTag, TumblingEventTimeWindows } from 'tamias';
import { testStream } from 'tamias/testing';
import { expect, test } from 'vitest';

/** An async function whose calls the test answers by hand. */
async function manual(options = {}, testOptions = {}, after = (stream) => stream) {
  const calls = [];
  const fn = (value, { signal, attempt }) =>
    new Promise((resolve, reject) => calls.push({ value, signal, attempt, resolve, reject }));
  const harness = await testStream((s) => after(s.mapAsync(fn, options).uid('calls')), testOptions);
  const answer = (index, result = calls[index].value) => {
    calls[index][result instanceof Error ? 'reject' : 'resolve'](result);
    return harness.settle();
  };
  return { harness, calls, answer };
}

test.each([
  [true, ['a', 'b']],
  [false, ['b', 'a']],
])('ordered: %s', async (ordered, expected) => {
  const { harness, answer } = await manual({ ordered });
  await harness.pushAll(['a', 'b']);
  await answer(1);
  await answer(0);
  expect(harness.output.values).toEqual(expected);
});

test('a watermark does not overtake a call', async () => {
  const { harness, answer } = await manual({ ordered: false }, {}, (s) =>
    s.windowAll(TumblingEventTimeWindows.of(10)).sum(0),
  );
  await harness.push(1, 5);
  await harness.advanceWatermark(9);
  await harness.push(2, 15);
  await answer(1);
  expect(harness.output.values).toEqual([]);
  await answer(0);
  expect(harness.output.values).toEqual([1]);
});

test('no more calls are in flight than the capacity', async () => {
  const { harness, calls, answer } = await manual({ capacity: 2 });
  await harness.pushAll([1, 2, 3, 4]);
  expect(calls).toHaveLength(2);
  await answer(0);
  expect(calls).toHaveLength(3);
});

test('a timeout aborts the call, and retries wait longer each time', async () => {
  const { harness, calls, answer } = await manual({
    timeout: '1 s',
    retries: 2,
    retryDelay: 100,
    fallback: (_, error) => error.message,
  });
  await harness.push('a');
  await harness.advanceTime(1100);
  expect(calls.map(({ signal, attempt }) => [attempt, signal.reason?.name])).toEqual([
    [0, 'TimeoutError'],
    [1, undefined],
  ]);
  await answer(0, 'too late');
  await answer(1, new Error('busy'));
  await harness.advanceTime(199);
  expect(calls).toHaveLength(2);
  await harness.advanceTime(1);
  await answer(2, new Error('down'));
  expect(harness.output.values).toEqual(['down']);
});

test('a failed call fails the job with its record, or becomes a dead letter', async () => {
  const failing = await manual({ retries: 5, retryIf: () => false });
  await failing.harness.push('a');
  await expect(failing.answer(0, new Error('no'))).rejects.toThrow(/Error: no[\s\S]*record: 'a'/);

  const dead = new OutputTag('dead');
  const { harness, answer } = await manual({}, { sideOutputs: [dead] }, (s) => s.deadLetters(dead));
  await harness.pushAll(['a', 'b']);
  await answer(1);
  await answer(0, new Error('no'));
  expect([harness.output.values, harness.sideOutput(dead).values.map(({ record }) => record)]).toEqual([['b'], ['a']]);
});

test('calls in flight are in the snapshot, and are aborted when the task ends', async () => {
  const before = await manual();
  await before.harness.pushAll(['a', 'b', 'c']);
  await before.answer(0);
  await before.answer(2);
  const restore = await before.harness.snapshot();
  await before.harness.close();
  expect(before.calls.map(({ signal }) => signal.aborted)).toEqual([false, true, false]);
  expect((await manual({}, { restore })).calls.map(({ value }) => value)).toEqual(['b', 'c']);
});
