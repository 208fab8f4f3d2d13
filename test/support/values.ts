import fc from 'fast-check';

export const anyText = fc.oneof(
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
export const { value: anyValue } = fc.letrec((tie) => ({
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
