import { expect, test } from 'vitest';
import { killAgainAndAgain } from '../support/chaos.js';
import { expectExactSoFar } from '../support/counter.js';
import { Sandbox } from '../support/sandbox.js';

test('200 kills lose nothing, repeat nothing and leave nothing behind', async () => {
  const box = new Sandbox();
  await killAgainAndAgain(box, 200, 1, '--keys', 3000, '--rate', 5000);
  expectExactSoFar(box.committed());
  expect(box.committed().length).toBeGreaterThan(10_000);
  expect(box.hiddenFiles()).toEqual([]);
});
