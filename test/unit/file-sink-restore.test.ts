import { beforeEach, expect, test } from 'vitest';
import { storage } from '../../src/storage/storage.js';
import { Disk } from '../simulation/disk.js';
import { Random } from '../simulation/random.js';
import { partOfThreeSnapshots } from '../support/rolled-part.js';

const WHOLE = ['letter\na\nb\nc\n'];
const IN_TWO = ['letter\na\nb\n', 'letter\nc\n'];

let disk;
let operationsLeft;

async function freshPart() {
  disk = new Disk();
  operationsLeft = Infinity;
  const beforeFileOperation = () => {
    if (operationsLeft-- <= 0) throw new Error('The power is off');
  };
  storage.mount('sim', disk.view({ beforeFileOperation, afterFileOperation() {} }));
  return partOfThreeSnapshots('sim://out');
}

let part;
beforeEach(async () => {
  part = await freshPart();
});

test('a savepoint keeps the rows that a failover to the checkpoint before it cut off', async () => {
  await part.restore(part.newer);
  await part.restore(part.newer);
  expect(await part.committed()).toEqual([IN_TWO[0]]);
  await part.restore(part.savepoint);
  await part.restore(part.savepoint);
  expect([await part.committed(), await part.hidden(), part.warnings]).toEqual([IN_TWO, [], []]);
});

test('it keeps them when a reader has taken the first rows away', async () => {
  await part.restore(part.newer);
  await storage.remove('sim://out/bucket');
  await part.restore(part.savepoint);
  expect(await part.committed()).toEqual([IN_TWO[1]]);
});

test('a checkpoint whose file an older one has cut short says so', async () => {
  await part.restore(part.older);
  await part.restore(part.newer);
  expect(part.warnings).toEqual([expect.stringMatching(/has 9 bytes, but the checkpoint wrote 11.*older/)]);
  await part.restore(part.savepoint);
  expect(await part.committed()).toEqual(['letter\na\n', 'letter\nb\nc\n']);
});

test('a savepoint is refused if the rows that were cut off have been damaged since', async () => {
  await part.restore(part.newer);
  await storage.truncate(disk.paths(/-rest\.csv\.inprogress$/)[0], 1);
  await expect(part.restore(part.savepoint)).rejects.toMatchObject({ code: 'OUTPUT_LOST' });
});

test('the savepoint commits each row once, wherever the power fails in either restore', async () => {
  const dice = new Random(1);
  const isCutShort = async (snapshot, operations) => {
    operationsLeft = operations;
    await part.restore(snapshot).catch((error) => expect(error.message).toMatch('The power is off'));
    const wasCutShort = operationsLeft < 0;
    operationsLeft = Infinity;
    disk.powerCut(dice);
    return wasCutShort;
  };
  const outcomes = new Set();
  for (let first = 0, failoverWasCut = true; failoverWasCut; first++) {
    for (let second = 0, restoreWasCut = true; restoreWasCut; second++) {
      part = await freshPart();
      failoverWasCut = await isCutShort(part.newer, first);
      restoreWasCut = await isCutShort(part.savepoint, second);
      await part.restore(part.savepoint);
      outcomes.add(JSON.stringify([await part.committed(), part.warnings]));
    }
  }
  expect([...outcomes].map((outcome) => JSON.parse(outcome))).toEqual([
    [WHOLE, []],
    [IN_TWO, []],
  ]);
});
