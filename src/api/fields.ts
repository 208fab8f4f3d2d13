import { TamiasError } from '../core/errors.js';
import type { Key } from '../core/keys.js';
import { didYouMean } from '../core/text.js';

type IndexesOf<T extends readonly unknown[], Wanted> = number extends T['length']
  ? T[number] extends Wanted
    ? number
    : never
  : { [I in keyof T]: T[I] extends Wanted ? (I extends `${infer N extends number}` ? N : never) : never }[number];

/** The indexes or property names of `T` that hold a `Wanted`. A record that is itself one has the field 0. */
export type FieldOf<T, Wanted> = [T] extends [readonly unknown[]]
  ? IndexesOf<T, Wanted>
  : [T] extends [object]
    ? { [P in keyof T]-?: T[P] extends Wanted ? P : never }[keyof T] & (string | number)
    : [T] extends [Wanted]
      ? 0
      : never;

export type FieldValue<T, F> = [T] extends [object] ? (F extends keyof T ? T[F] : never) : T;
export type KeyField<T> = FieldOf<T, Key>;
export type NumericField<T> = FieldOf<T, number | bigint>;
export type ComparableField<T> = FieldOf<T, number | bigint | string | Date>;

type Field = string | number;
type Fields = Record<Field, number>;

function missingField(record: unknown, field: Field): never {
  const names = typeof record === 'object' && record !== null ? Object.keys(record) : [];
  throw new TamiasError('BAD_INPUT', `The record has no value in the field ${JSON.stringify(field)}.`, {
    hint: names.length > 0 ? `${didYouMean(String(field), names)}Its fields are ${names.join(', ')}.` : undefined,
  });
}

/** Typed as a number for the arithmetic below, which works alike on bigints, and for `<` on strings and dates. */
function read(record: unknown, field: Field): number {
  const value = typeof record === 'object' ? (record as Fields | null)?.[field] : field === 0 ? record : undefined;
  return (value ?? missingField(record, field)) as number;
}

function write(record: unknown, field: Field, value: number): unknown {
  if (typeof record !== 'object') return value;
  (record as Fields)[field] = value;
  return record;
}

/** @internal */
export function keySelector(selection: unknown[]): (record: unknown) => unknown {
  const [first] = selection;
  if (typeof first === 'function') return first as (record: unknown) => unknown;
  if (selection.length === 0 || selection.some((field) => typeof field !== 'string' && typeof field !== 'number')) {
    throw new TamiasError('BAD_JOB', 'A key is chosen by a function, a field name or a tuple index.');
  }
  if (selection.length === 1) return (record) => read(record, first as Field);
  return (record) => selection.map((field) => read(record, field as Field));
}

function readSummand(record: unknown, field: Field): number {
  const value = read(record, field);
  if (typeof value === 'number' || typeof value === 'bigint') return value;
  throw new TamiasError('BAD_INPUT', `Cannot sum the field ${JSON.stringify(field)}: it holds a ${typeof value}.`, {
    hint: 'Convert it with Number() in a map before the sum.',
  });
}

/** @internal */
export type FieldAggregation = 'sum' | 'min' | 'max' | 'minBy' | 'maxBy';

/** @internal A reduce function that may change `previous`, and has a check for a key's first record. */
export interface FieldReducer {
  reduce(previous: unknown, next: unknown): unknown;
  check(first: unknown): void;
}

/** @internal As in Flink, the other fields are those of the first record, and of equal records the first wins. */
export function fieldReducer(aggregation: FieldAggregation, field: Field): FieldReducer {
  const reducers: Record<FieldAggregation, FieldReducer['reduce']> = {
    sum(a, b) {
      // The usual case first, which needs no look at what kind the records are.
      const total = (a as Fields | null)?.[field];
      const summand = (b as Fields | null)?.[field];
      if (typeof total !== 'number' || typeof summand !== 'number')
        return write(a, field, read(a, field) + readSummand(b, field));
      (a as Fields)[field] = total + summand;
      return a;
    },
    min: (a, b) => (read(b, field) < read(a, field) ? write(a, field, read(b, field)) : a),
    max: (a, b) => (read(b, field) > read(a, field) ? write(a, field, read(b, field)) : a),
    minBy: (a, b) => (read(b, field) < read(a, field) ? b : a),
    maxBy: (a, b) => (read(b, field) > read(a, field) ? b : a),
  };
  return {
    reduce: reducers[aggregation],
    check: (first) => (aggregation === 'sum' ? readSummand : read)(first, field),
  };
}
