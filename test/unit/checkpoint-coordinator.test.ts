import * as t from 'tamias';
import { TestSink, TestSource } from 'tamias/testing';
import { describe, expect, test } from 'vitest';
import { startInProcess } from '../../src/testing/in-process-job.js';
import { QuietWorld } from '../../src/testing/quiet-world.js';
import { vectors } from '../support/vectors.js';

const scenario = (name) => vectors('checkpoint-scenarios').find((vector) => vector.name === name).events;
const checkpointing = (values) =>
  Object.fromEntries(Object.entries(values).map(([key, value]) => [`execution.checkpointing.${key}`, String(value)]));

/** A job of one function that tells what happens to it in the words of the recorded scenarios. */
async function probe({ config = {}, snapshotMs = () => 0, restore = undefined, throwsIn = undefined } = {}) {
  const [events, notices, source] = [[], [], new TestSource()];
  const world = new QuietWorld(undefined, 0, (notice) => notices.push(notice));
  let value = 0;
  let hasThrown = false;
  const throwOnce = (place) => {
    if (place !== throwsIn || hasThrown) return;
    hasThrown = true;
    throw new Error(`${place} throws`);
  };
  class Probe extends t.RichSinkFunction {
    initializeState(context) {
      this.state = context.getOperatorStateStore().getListState(new t.ListStateDescriptor('value'));
      events.push(
        context.isRestored()
          ? `restored [${this.state.get()[0].value}] from id ${this.state.get()[0].id}`
          : 'started empty',
      );
    }
    async snapshotState(context) {
      const id = context.getCheckpointId();
      this.state.update([{ id, value }]);
      events.push(`snapshot id ${id} value ${value}`);
      throwOnce('snapshot');
      await new Promise((resolve) => world.clock.at(world.clock.now() + snapshotMs(id), resolve));
    }
    notifyCheckpointComplete(id) {
      events.push(`notified ${id}`);
      throwOnce('callback');
    }
    finish() {
      events.push('sink finish');
    }
    invoke() {}
  }
  const defaults = {
    ...checkpointing({ interval: '1 d', 'min-pause': '1 d' }),
    'restart-strategy.type': 'fixed-delay',
    'restart-strategy.fixed-delay.attempts': '3',
  };
  const job = await startInProcess((env) => env.fromSource(source).addSink(new Probe()), world, {
    jobId: 'a'.repeat(32),
    config: { ...defaults, ...config },
    restore,
  });
  const pass = (ms = 5000) => world.advanceTo(world.clock.now() + ms);
  const request = (request) => {
    const outcome = job.driver.request({ requestId: String(events.length), ...request });
    return pass().then(() => outcome);
  };
  await world.settle();
  return {
    notices,
    pass,
    request,
    source,
    async play(step) {
      events.push(step);
      if (step === 'fails') job.slot.all()[0].fail({ error: new Error('boom') });
      else value++;
      await (step === 'fails' ? pass() : request({ kind: step.slice(2) }));
    },
    trace: () => [...events, `job ${job.coordinator.state}`],
  };
}

describe('as recorded from Flink', () => {
  /** What the probe cannot see. */
  const withoutAsides = (events) => events.filter((event) => !/^(\w+ failed|max watermark)/.test(event));

  test.each([
    ['failure before any checkpoint', {}],
    ['checkpoint, savepoint, failure', {}],
    ['savepoint only, failure', {}],
    ['savepoint during min pause', {}],
    [
      'snapshot function throws, tolerable 5',
      { throwsIn: 'snapshot', config: checkpointing({ 'tolerable-failed-checkpoints': 5 }) },
    ],
    ['snapshot function throws in a savepoint', { throwsIn: 'snapshot' }],
    ['completion callback throws', { throwsIn: 'callback' }],
  ])('%s', async (name, options) => {
    const job = await probe(options);
    for (const step of scenario(name)) if (step === 'fails' || step.startsWith('> ')) await job.play(step);
    expect(job.trace()).toEqual(withoutAsides(scenario(name)));
  });

  test.each([
    ['stop, drain false', 'stop', {}],
    ['stop, drain true', 'drain', {}],
    ['stop, snapshot function throws', 'stop', { throwsIn: 'snapshot' }],
  ])('%s', async (name, end, options) => {
    const job = await probe(options);
    await job.request({ kind: 'savepoint', end });
    expect(job.trace()).toEqual(withoutAsides(scenario(name)));
  });

  test.each([
    ['end of input', {}],
    ['end of input, checkpoints-after-tasks-finish off', checkpointing({ 'checkpoints-after-tasks-finish': false })],
  ])('%s', async (name, config) => {
    const job = await probe({ config });
    job.source.end();
    await job.pass(0);
    expect(job.trace()).toEqual(withoutAsides(scenario(name)));
  });

  test.each([
    ['timing: interval 500, snapshot 200', { interval: 500 }, 200],
    ['timing: interval 500, min pause 400, snapshot 300', { interval: 500, 'min-pause': 400 }, 300],
    ['timing: interval 100, min pause 600', { interval: 100, 'min-pause': 600 }, 0],
    ['timing: interval 300, snapshot 500', { interval: 300 }, 500],
    ['timing: interval 300, snapshot 500, max concurrent 2', { interval: 300, 'max-concurrent-checkpoints': 2 }, 500],
  ])('%s', async (name, settings, snapshotMs) => {
    const job = await probe({ config: checkpointing({ 'min-pause': 0, ...settings }), snapshotMs: () => snapshotMs });
    await job.pass();
    const starts = job.notices.flatMap(({ checkpoint }) =>
      checkpoint?.status === 'IN_PROGRESS' ? checkpoint.triggeredAt : [],
    );
    // Flink's times are real ones, and run a few milliseconds late.
    const recorded = scenario(name).map((event) => Math.round(Number(event.match(/at (\d+)/)[1]) / 100) * 100);
    expect(starts.slice(0, recorded.length).map((time) => time - starts[0])).toEqual(recorded);
  });
});

test('only failures in a row count against the tolerance, and a savepoint never does', async () => {
  const job = await probe({
    config: checkpointing({ timeout: 100, 'tolerable-failed-checkpoints': 1 }),
    snapshotMs: (id) => (id === 2 ? 0 : 200),
  });
  const restarts = () => job.notices.filter((notice) => notice.restart).length;
  for (const kind of ['checkpoint', 'checkpoint', 'checkpoint', 'savepoint']) await job.request({ kind });
  expect(restarts()).toBe(0);
  expect((await job.request({ kind: 'checkpoint' })).failure.message).toContain('expired');
  expect(restarts()).toBe(1);
});

test.each([
  ['EXACTLY_ONCE', []],
  ['AT_LEAST_ONCE', ['after the barrier']],
])('while one input is late with its barrier, %s lets %j through', async (mode, expected) => {
  const [world, quick, slow, sink] = [new QuietWorld(), new TestSource(), new TestSource(), new TestSink()];
  const hanging = { map: String, snapshotState: () => new Promise(() => {}), initializeState() {} };
  const build = (env) =>
    env.fromSource(quick).union(env.fromSource(slow).map(hanging).rebalance().map(String)).sinkTo(sink);
  const job = await startInProcess(build, world, {
    jobId: 'a'.repeat(32),
    config: checkpointing({ mode, 'max-concurrent-checkpoints': 2 }),
  });
  await world.settle();
  // A task passes a barrier on before its snapshot, so only the second is held up.
  for (const requestId of ['first', 'second']) {
    void job.driver.request({ requestId, kind: 'checkpoint' });
    await world.settle();
  }
  quick.push('after the barrier');
  await world.settle();
  expect(sink.values).toEqual(expected);
});
