import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { RESTART_AT_ONCE } from '../support/chaos.js';
import { job, ROOT, Sandbox, until } from '../support/sandbox.js';

// 20,000 US flights of 2001 (Bureau of Transportation Statistics), and what Apache Flink 2.2 printed for them.
const DATA = process.env.TAMIAS_CONFORMANCE_DIR ?? join(ROOT, '../shared/conformance');
const isMissing = !existsSync(DATA) && !process.env.CI;
if (isMissing)
  console.warn(`Skipping the conformance tests: their data is not part of the project, and ${DATA} does not exist.`);

const WITHOUT_LATE_RECORDS = ['count_30_5_0', 'count_30_5_2', 'interval-join_1440_30_90', 'window-join_1440_120_0'];
const WITH_LATE_RECORDS = [
  'all_30_1440_480',
  'session_10_60_30',
  'session_30_180_0',
  'sliding_30_1440_360',
  'timers_30_1440_0',
  'tumbling_10_120_45',
  'tumbling_30_360_0',
];
const MID_FEBRUARY = Date.UTC(2001, 1, 14);

const argumentsOf = (name) => [job('flights'), join(DATA, 'flights.csv'), name];
const expected = (name) =>
  readFileSync(join(DATA, 'expected', `${name}.txt`), 'utf8')
    .trimEnd()
    .split('\n');

describe.skipIf(isMissing)("Flink's lines", () => {
  test.each(
    [...WITHOUT_LATE_RECORDS, ...WITH_LATE_RECORDS].flatMap((name) =>
      [1, 2, 5].map((parallelism) => [name, parallelism]),
    ),
  )('%s at parallelism %i', async (name, parallelism) => {
    const box = new Sandbox();
    await box.ok('run', '-p', parallelism, ...argumentsOf(name));
    expect(box.committed().sort()).toEqual(expected(name));
  });

  test.each(WITHOUT_LATE_RECORDS)('%s through a failure and a rescale', async (name) => {
    const box = new Sandbox();
    const id = await box.detach('-p', 2, ...RESTART_AT_ONCE, ...argumentsOf(name), '--disturb-from', MID_FEBRUARY);
    await until(() => existsSync(box.path('crawling')));
    const { path } = await box.json('stop', id);
    await box.ok('run', '-p', 5, '-s', path, ...argumentsOf(name));
    expect(box.committed().sort()).toEqual(expected(name));
  });
});
