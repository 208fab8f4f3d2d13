import { expect, test } from 'vitest';
import { Retrier, UnexplainedError } from '../../src/storage/remote.js';

test.each([
  [2, 'answered'],
  [Infinity, 'refused after 5 tries'],
])('a refusal of no known kind, %d times: %s', async (refusals, expected) => {
  const retrier = new Retrier(60_000, { now: () => 0, sleep: async () => {} });
  await retrier.run(async () => {});
  let tries = 0;
  const request = async () => {
    if (++tries <= refusals) throw new UnexplainedError('STORAGE', `refused after ${tries} tries`);
    return 'answered';
  };
  expect(await retrier.run(request).catch((error) => error.message)).toBe(expected);
});
