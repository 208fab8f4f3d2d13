import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Codec } from '../../src/core/codec/codec.js';
import { flattenKey, keyHash } from '../../src/core/keys.js';
import { BatchDecoder, NO_RECORD } from '../../src/runtime/task/exchange/batch-decoder.js';
import { BatchEncoder } from '../../src/runtime/task/exchange/batch-encoder.js';
import { range } from '../support/sandbox.js';

fc.configureGlobal({ seed: 1, numRuns: 300 });

const anyText = fc.oneof(
  fc.string(),
  fc.string({ unit: fc.nat(0xffff).map((unit) => String.fromCharCode(unit)), maxLength: 40, size: 'max' }),
);
const leaf = fc.oneof(
  anyText,
  fc.double(),
  fc.integer(),
  fc.boolean(),
  fc.bigInt(),
  fc.uint8Array(),
  fc.date({ noInvalidDate: true }),
  fc.constantFrom(null, undefined, -0),
);
const { value: anyValue } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    leaf,
    fc.array(tie('value'), { maxLength: 4 }),
    tie('object'),
    tie('map'),
    fc.array(leaf).map((items) => new Set(items)),
  ),
  object: fc
    .array(fc.tuple(fc.oneof(anyText, fc.constantFrom('a', 'b', '__proto__', '1')), tie('value')), { maxLength: 4 })
    .map(Object.fromEntries),
  map: fc.array(fc.tuple(leaf, tie('value')), { maxLength: 3 }).map((entries) => new Map(entries)),
}));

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

function acrossChannel(batches, dictionarySize = 4) {
  const [encoder, decoder] = [new BatchEncoder(codec, dictionarySize), new BatchDecoder(codec, dictionarySize)];
  return batches.map((records) => {
    for (const { key, value, timestamp } of records)
      encoder.keyedRecord(flattenKey(key), keyHash(key), value, timestamp);
    decoder.start(structuredClone(encoder.take()));
    const received = [];
    for (;;) {
      const header = decoder.nextRecord();
      if (header !== NO_RECORD) {
        const [timestamp, key, hash] = [decoder.readTimestamp(), decoder.readKey(header), decoder.readHash()];
        received.push({ key, hash, value: decoder.nextReader()(decoder, key), timestamp });
      } else if (decoder.readBetweenRecords() === 'exhausted') break;
    }
    return received;
  });
}

test('a channel delivers each record with its key and timestamp', () => {
  const key = fc.oneof(
    fc.constantFrom('a', 'a long enough key Aa', 'a long enough key BB'),
    anyText,
    fc.integer(),
    fc.tuple(fc.nat(), anyText),
  );
  const record = fc.record({
    key,
    value: fc.oneof(anyValue, fc.constant(['a', 1])),
    timestamp: fc.option(
      fc.oneof(
        fc.nat(2),
        fc.maxSafeInteger(),
        fc.double({ noNaN: true }).map((time) => time + 0),
      ),
      { nil: undefined },
    ),
  });
  fc.assert(
    fc.property(fc.array(fc.array(record), { maxLength: 3 }), (batches) => {
      const expected = batches.map((records) =>
        records.map(({ key, value, timestamp }) => ({
          key: flattenKey(key),
          hash: keyHash(key),
          value: structuredClone(value),
          timestamp,
        })),
      );
      deepStrictEqual(acrossChannel(batches), expected);
    }),
  );
});

test('objects with endless shapes, or names that look like code, cross a channel', () => {
  const values = range(5000).map((index) => ({ [`field "${index}"}); throw 1; //`]: index }));
  expect(acrossChannel([values.map((value) => ({ key: 1, value }))])[0].map(({ value }) => value)).toEqual(values);
});

test('a record that nearly has the shape of the one before keeps its own', () => {
  const bare = Object.assign(Object.create(null), { a: 1, b: 'x' });
  const others = [{ a: 1 }, { b: 'x', a: 1 }, { a: 1, b: 'x', c: 2 }, bare, new Date(0), ['x'], null];
  const values = others.flatMap((other) => [{ a: 1, b: 'x' }, other, {}, other]);
  const [received] = acrossChannel([values.map((value) => ({ key: 1, value }))]);
  deepStrictEqual(
    received.map(({ value }) => value),
    values,
  );
});

test('a tuple that nearly has the layout of the one before keeps its own', () => {
  const others = [[1], [1, 'x', 2], { 0: 1, 1: 'x', length: 2 }, new Uint8Array(2), [], range(40), 'ab', null];
  const values = others.flatMap((other) => [[1, 'x'], other, [], other]);
  const [received] = acrossChannel([values.map((value) => ({ key: 1, value }))]);
  deepStrictEqual(
    received.map(({ value }) => value),
    values,
  );
});

test('records of one layout may hold anything in their fields', () => {
  const field = fc.oneof(anyValue, fc.constantFrom('key', -0, 2 ** 27, -(2 ** 27), 2 ** 27 - 1));
  const records = (layout) => fc.array(layout, { minLength: 2 });
  const plain = fc.tuple(field, field, field).map(([a, b, c]) => ({ a, b, c }));
  fc.assert(
    fc.property(fc.oneof(records(fc.tuple(field, field, field)), records(plain)), (values) => {
      const [received] = acrossChannel([values.map((value) => ({ key: 'key', value }))]);
      deepStrictEqual(
        received.map(({ value }) => value),
        structuredClone(values),
      );
    }),
  );
});

test('text of every length arrives whole', () => {
  const values = range(700).map((length) => [
    'é'.repeat(length % 20),
    `${length}€`.repeat(length % 9),
    'x'.repeat(length),
  ]);
  expect(acrossChannel([values.map((value) => ({ key: 1, value }))])[0].map(({ value }) => value)).toEqual(values);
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
