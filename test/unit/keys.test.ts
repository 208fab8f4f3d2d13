import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defaultMaxParallelism, keyGroupRange, subtaskOfKeyGroup } from '../../src/core/key-groups.js';
import { expandKey, flattenKey, javaHash, keyHash } from '../../src/core/keys.js';
import { shareOfLists } from '../../src/runtime/state/redistribute.js';
import { range } from '../support/sandbox.js';
import { accepted, vectors } from '../support/vectors.js';

fc.configureGlobal({ seed: 1 });

const KEY_OF = { String: String, Integer: Number, Long: BigInt, Double: Number, Boolean: (text) => text === 'true' };
// A whole number hashes as Integer or Long whatever Java's type, and NaN is no key.
const hasTwin = ({ type, key }) => type !== 'Double' || !(Number.isSafeInteger(Number(key)) || key === 'NaN');

test.each(vectors('key-groups', 'keyGroup').filter(hasTwin))(
  'the $type $key hashes as in Flink',
  ({ type, key, maxParallelisms, expect: expected }) => {
    const asNumber =
      type === 'Long' && Number.isSafeInteger(Number(key)) && (Number(key) | 0) !== Number(key) ? [Number(key)] : [];
    for (const value of [KEY_OF[type](key), ...asNumber]) {
      expect({
        hashCode: javaHash(value),
        murmur: keyHash(value),
        keyGroups: maxParallelisms.map((max) => keyHash(value) % max),
      }).toEqual(expected);
    }
  },
);

// The planner refuses the sizes that Flink refuses here; planner.test.ts has those cases.
test.each(vectors('key-groups', 'keyGroupRanges').filter(accepted))(
  '$maxParallelism groups over $parallelism subtasks',
  ({ parallelism, maxParallelism, expect: expected }) => {
    expect(range(parallelism).map((subtask) => keyGroupRange(subtask, parallelism, maxParallelism))).toEqual(
      expected.rangePerSubtask,
    );
  },
);

test.each(vectors('key-groups', 'defaultMaxParallelism').filter(accepted))(
  'the default max parallelism for $parallelism',
  (vector) => {
    expect(defaultMaxParallelism(vector.parallelism)).toBe(vector.expect.maxParallelism);
  },
);

test('a key group is sent to the subtask whose range holds it', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 32768 }), fc.nat(), fc.nat(), (max, a, b) => {
      const [parallelism, group] = [(a % max) + 1, b % max];
      const [first, last] = keyGroupRange(subtaskOfKeyGroup(group, parallelism, max), parallelism, max);
      return first <= group && group <= last;
    }),
  );
});

test('a flattened key gives back the key, so different keys never meet', () => {
  const text = fc.string({ unit: fc.constantFrom('\u0001', '"', '[', '1', ']', '{"bigint":"1"}', '\ud800') });
  const scalar = fc.oneof(
    text,
    fc.double({ noNaN: true }).map((number) => number + 0),
    fc.boolean(),
    fc.bigInt(),
  );
  fc.assert(
    fc.property(
      fc.oneof(scalar, fc.array(fc.oneof(scalar, fc.array(scalar)))),
      (key) => void expect(expandKey(flattenKey(key))).toEqual(key),
    ),
    { numRuns: 1000 },
  );
});

test.each([null, undefined, Number.NaN, {}, new Date(), [[null]]])('%o is no key', (key) => {
  expect(() => flattenKey(key)).toThrow(/A key is/);
});

function rescale(before, kind, parallelism) {
  const lists = before.map((states) =>
    Object.entries(states).map(([name, items]) => ({ info: { name, kind }, items })),
  );
  const shareOf = (subtask) => shareOfLists(lists, parallelism, subtask).filter(({ items }) => items.length > 0);
  return range(parallelism).map((subtask) =>
    Object.fromEntries(shareOf(subtask).map(({ info, items }) => [info.name, items.toSorted()])),
  );
}

test.each(vectors('rescale-operator-state'))(
  '$mode state $before at parallelism $newParallelism',
  ({ mode, before, newParallelism, expect: expected }) => {
    const withoutEmpty = expected.after.map((states) =>
      Object.fromEntries(Object.entries(states).filter(([, items]) => items.length > 0)),
    );
    expect(rescale(before, mode.split('_')[0].toLowerCase(), newParallelism)).toEqual(withoutEmpty);
  },
);

test('split state keeps every item once through any rescale', () => {
  const subtask = fc.dictionary(fc.constantFrom('a', 'b', 'c'), fc.array(fc.string()));
  const itemsOf = (subtasks) =>
    subtasks
      .flatMap((states) => Object.entries(states).flatMap(([name, items]) => items.map((item) => name + item)))
      .sort();
  fc.assert(
    fc.property(
      fc.array(subtask, { minLength: 1 }),
      fc.integer({ min: 1, max: 9 }),
      (before, parallelism) => void expect(itemsOf(rescale(before, 'split', parallelism))).toEqual(itemsOf(before)),
    ),
  );
});
