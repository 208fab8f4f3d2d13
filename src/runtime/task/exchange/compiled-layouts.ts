import { LETTERS, NUMBER, SAME_AS_KEY, SMALL_INT, STRING, TAG_BITS, TAG_MASK } from './batch-format.js';

// V8 builds and reads a record several times faster in code that spells out its fields, so each layout gets its own.
// Each field has its own branches too, of which V8 keeps only those that the field's values take.

/** An object's field names, or a tuple's length. */
export type Layout = string[] | number;

export interface FieldSource {
  readonly words: Int32Array;
  /** Returns the place of the first. */
  takeWords(count: number): number;
  readNumber(): number;
  readLetters(length: number): string;
  readString(length: number): string;
  valueFor(word: number, key: unknown): unknown;
}

export interface FieldSink {
  readonly words: Int32Array;
  /** Returns the place of the first. It may replace `words`, as may `wordFor`. */
  reserveWords(count: number): number;
  numberWord(value: number): number;
  stringWord(value: string, length: number, key: string | undefined): number;
  wordFor(value: unknown, key: string | undefined, depth: number): number;
}

export type RecordReader = (source: FieldSource, key: unknown) => unknown;

/** Writes `header` and the record's fields. False, with nothing written, if the record has another layout. */
export type RecordWriter = (sink: FieldSink, record: object, header: number, key: string | undefined) => boolean;

/** Longer tuples are read and written by a loop. */
export const MAX_COMPILED_TUPLE = 16;
const MAX_CACHED = 2048;

const compiled = new Map<string, unknown>();

function compile<Code>(source: string): Code {
  const code = compiled.get(source) ?? new Function(source)();
  if (compiled.size < MAX_CACHED) compiled.set(source, code);
  return code as Code;
}

/** Each as it is written in code. */
function fieldsOf(layout: Layout): string[] {
  if (typeof layout === 'number') return Array.from({ length: layout }, (_, index) => String(index));
  return layout.map((name) => JSON.stringify(name));
}

const readField = (index: number): string => `(
  word = words[at + ${index}], tag = word & ${TAG_MASK},
  tag === ${SMALL_INT} ? word >> ${TAG_BITS}
  : tag === ${NUMBER} ? source.readNumber()
  : tag === ${SAME_AS_KEY} ? key
  : tag === ${STRING} ? source.readString(word >> ${TAG_BITS})
  : tag === ${LETTERS} ? source.readLetters(word >> ${TAG_BITS})
  : source.valueFor(word, key))`;

export function readerFor(layout: Layout): RecordReader {
  const fields = fieldsOf(layout);
  const literal =
    typeof layout === 'number'
      ? `[${fields.map((_, index) => readField(index))}]`
      : `{${fields.map((field, index) => `${field}: ${readField(index)}`)}}`;
  return compile(`return function readFields(source, key) {
    const { words } = source;
    const at = source.takeWords(${fields.length});
    let word, tag;
    return ${literal};
  }`);
}

const wordOf = (index: number, value = `field${index}`): string => `
  length${index} >= 0 ? sink.stringWord(${value}, length${index}, key)
  : typeof ${value} !== 'number' ? sink.wordFor(${value}, key, 1)
  : (${value} << ${TAG_BITS}) >> ${TAG_BITS} === ${value} && !Object.is(${value}, -0) ? (${value} << ${TAG_BITS}) | ${SMALL_INT}
  : sink.numberWord(${value})`;

export function writerFor(layout: Layout): RecordWriter {
  const fields = fieldsOf(layout);
  const each = (line: (index: number) => string) => fields.map((_, index) => line(index)).join('\n');
  const readAll = each((i) => `const field${i} = record[${fields[i]}];`);
  // The prototype is checked last, when V8 knows it from the reads.
  const readIfFitting =
    typeof layout === 'number'
      ? `if (!Array.isArray(record) || record.length !== ${layout} || record.constructor !== Array) return false;
        ${readAll}`
      : `if (Array.isArray(record) || ArrayBuffer.isView(record)) return false;
        let count = 0;
        for (const name in record) if (name !== names[count++]) return false;
        if (count !== ${fields.length}) return false;
        ${readAll}
        if (Object.getPrototypeOf(record) !== Object.prototype) return false;`;
  // All lengths are read first, so that the processor waits for the strings that are not in its cache together.
  return compile(`const names = [${fields}];
    return function writeFields(sink, record, header, key) {
      ${readIfFitting}
      ${each((i) => `const length${i} = typeof field${i} === 'string' ? field${i}.length : -1;`)}
      const at = sink.reserveWords(${fields.length + 1});
      ${each((i) => `const word${i} = ${wordOf(i)};`)}
      const { words } = sink;
      words[at] = header;
      ${each((i) => `words[at + ${i + 1}] = word${i};`)}
      return true;
    }`);
}
