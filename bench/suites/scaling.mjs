import { setTimeout as sleep } from 'node:timers/promises';
import { jobIdIn, repeat, residentMb, withPeakMemory } from '../support/measure.mjs';

/** tamias against itself: what grows with the work, and what must not. */
export default async function scaling({ tamias, report, rounds }) {
  const start = (name, ...args) => tamias.start('run', '-p', 2, '-c', name, tamias.job('scaling'), ...args);
  const best = async (...args) => {
    const results = await repeat(rounds, () => {
      const { child, done } = start(...args);
      return withPeakMemory([child.pid], done);
    });
    return results.reduce((a, b) => (a.ms < b.ms ? a : b));
  };

  report.growth(
    'Sliding windows of 200 slides, against 2',
    (await best('sliding', 8e6, 200)).ms,
    (await best('sliding', 8e6, 2)).ms,
    { atMost: 1.5 },
  );
  for (const [name, what] of [
    ['timers', 'timers'],
    ['openWindows', 'open windows'],
  ]) {
    const [large, small] = [await best(name, 2e6), await best(name, 2e5)];
    report.growth(`2 million ${what}, against 200,000`, large.ms, small.ms, { atMost: 12 });
    report.growth('The same, peak memory', large.peakMb, small.peakMb, { unit: 'MB', atMost: 12 });
  }

  const run = start('slowSink');
  const [early, late] = await repeat(2, () => sleep(10_000).then(() => residentMb(run.child.pid)));
  await tamias.cli('stop', jobIdIn(run));
  await run.done;
  report.growth('Memory behind a slow sink at 20 s, against 10 s', late, early, { unit: 'MB', atMost: 1.1 });
}
