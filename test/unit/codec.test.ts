import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Codec } from '../../src/core/codec/codec.js';
import { acrossChannel } from '../support/edge.js';
import { anyValue } from '../support/values.js';

fc.configureGlobal({ seed: 1, numRuns: 300 });

const codec = new Codec(new Map());

test('encoding and copying give what structuredClone gives', () => {
  fc.assert(
    fc.property(anyValue, (value) => {
      deepStrictEqual(codec.decode(codec.encode(value)), structuredClone(value));
      deepStrictEqual(codec.copy(value), structuredClone(value));
    }),
  );
});

test('a copy shares nothing with its original', () => {
  const original = { list: [{ n: 1 }], map: new Map([['k', [1]]]) };
  const copy = codec.copy(original);
  copy.list[0].n++;
  copy.map.get('k').push(2);
  expect(original).toEqual({ list: [{ n: 1 }], map: new Map([['k', [1]]]) });
});

class Point {
  x = 1;
}

test('a registered class comes back as itself', () => {
  const knowing = new Codec(new Map([['point', Point.prototype]]));
  expect(knowing.decode(knowing.encode([new Point()]))).toStrictEqual([new Point()]);
  expect(() => codec.decode(knowing.encode(new Point()))).toThrow(/registers no such type/);
});

const circular = { list: [] };
circular.list.push(circular);

test.each([
  [{ user: { greet() {} } }, 'record.user.greet is a function'],
  [[1, new Map([['at', new Point()]])], 'record[1].get("at") is an instance of Point'],
  [{ later: Promise.resolve() }, 'record.later is a promise'],
  [circular, 'is circular'],
])('what cannot be kept is named by its path (%#)', (value, message) => {
  expect(() => codec.encode(value, 'record')).toThrow(message);
  expect(() => codec.copy(value)).toThrow(message);
  expect(() => acrossChannel([[{ key: 1, value }]])).toThrow(message);
});
