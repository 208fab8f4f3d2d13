import { truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { OutputTag } from '../../src/api/output-tag.js';
import { builtInSources } from '../../src/connectors/built-in-sources.js';
import { MAX_LINE_BYTES } from '../../src/connectors/files/line-reader.js';
import { collector, fileOf, readAll, tempFolder } from '../support/read-source.js';
import { range } from '../support/sandbox.js';

const text = (path, options = {}) => builtInSources.textFile(path, options);
const json = (content, options = {}) => builtInSources.jsonLines(fileOf(content), options);
const linesOf = async (content, options = {}) => (await readAll(text(fileOf(content), options))).records;

const SAVED_AS = {
  'UTF-8': (content) => content,
  'UTF-8 with a BOM': (content) => `\ufeff${content}`,
  CRLF: (content) => content.replaceAll('\n', '\r\n'),
  CR: (content) => content.replaceAll('\n', '\r'),
  'UTF-16LE': (content) => Buffer.from(`\ufeff${content}`, 'utf16le'),
  'UTF-16BE': (content) => Buffer.from(`\ufeff${content}`, 'utf16le').swap16(),
  'gzip in two members': (content) => Buffer.concat([gzipSync('first'), gzipSync(content.slice(5))]),
};

describe('readTextFile', () => {
  test.each(Object.keys(SAVED_AS))('resumes at the exact line in %s', (form) => {
    const line = fc.string({ unit: fc.constantFrom('a', ' ', 'é', '😀', '\u0a0a', '\u0100'), maxLength: 6 });
    const property = fc.asyncProperty(fc.array(line), fc.integer({ min: 1, max: 5 }), async (middle, restoreEvery) => {
      const lines = ['first', ...middle, 'last'];
      expect((await readAll(text(fileOf(SAVED_AS[form](lines.join('\n')))), { restoreEvery })).records).toEqual(lines);
    });
    return fc.assert(property, { seed: 1, numRuns: 15 });
  });

  test.each(['CRLF', 'UTF-16BE'])('subtasks share a large file in %s', async (form) => {
    const lines = range(30_000).map((index) => `${index} ${'é'.repeat(index % 120)}`);
    const path = fileOf(SAVED_AS[form](`${lines.join('\n')}\n`));
    const { records, splitCount } = await readAll(text(path), { parallelism: 3, restoreEvery: 7001 });
    expect(splitCount).toBe(3);
    expect(records.join('\n') === lines.join('\n')).toBe(true);
  });

  test.each(['UTF-8', 'CRLF', 'CR'])('reads a large ASCII file in %s, with empty and very long lines', async (form) => {
    const lines = range(9000).map((index) =>
      index % 7 === 3 ? '' : `${index}`.padEnd(index % 1000 === 999 ? 70_000 : index % 90),
    );
    const path = fileOf(SAVED_AS[form](lines.join('\n')));
    const { records } = await readAll(text(path), { restoreEvery: 2001 });
    expect(records.join('\n') === lines.join('\n')).toBe(true);
  });

  test('reads a legacy encoding: Windows-1252 with a warning, others when told', async () => {
    const { records, warnings } = await readAll(text(fileOf(Buffer.from([0x80, 0xe9]))));
    expect([records, warnings]).toEqual([['€é'], [expect.stringContaining('Windows-1252')]]);
    expect(await linesOf(Buffer.from([0xc4, 0xe0]), { encoding: 'windows-1251' })).toEqual(['Да']);
  });

  test('reads folders and globs in order, without hidden files', async () => {
    const folder = tempFolder();
    for (const name of ['b.txt', 'a/z.txt', 'c.log', '.hidden', '_SUCCESS', '_tmp/x.txt']) fileOf(name, name, folder);
    expect((await readAll(text(folder))).records).toEqual(['a/z.txt', 'b.txt', 'c.log']);
    expect((await readAll(text(`${folder}/*.txt`))).records).toEqual(['b.txt']);
    expect((await readAll(text(`${folder}/**/*.txt`))).records).toEqual(['a/z.txt', 'b.txt']);
    await expect(readAll(text(`${folder}/*.csv`))).rejects.toThrow('No file matches');
    await expect(readAll(text(`${folder}/b.tx`))).rejects.toMatchObject({ hint: expect.stringContaining('"b.txt"') });
  });

  test.each([
    ['a ZIP archive', () => Buffer.from('504b030400', 'hex')],
    ['not a complete gzip file', () => gzipSync('abc\n'.repeat(99)).subarray(0, -9)],
    ['longer than 64 MB', () => Buffer.alloc(MAX_LINE_BYTES + 1, 'x')],
  ])('refuses a file that is %s', (cause, content) => expect(linesOf(content())).rejects.toThrow(cause));

  test('a file that is cut short while it is read fails the job', async () => {
    const path = fileOf('line\n'.repeat(400_000));
    const source = text(path);
    const { out, warn } = collector();
    const reader = await source.createReader((await source.createSplits({ parallelism: 1, warn }))[0], { warn });
    truncateSync(path, 10);
    const drain = async () => {
      while ((await reader.poll(out)) !== 'end');
    };
    await expect(drain()).rejects.toThrow('has shrunk from 2000000 to 10 bytes');
  });

  test.each([
    [{ wach: 5 }, 'no option "wach"'],
    [{ follow: true }, 'the time between two looks'],
    [{ watch: 5, follow: 5 }, 'Both watch and follow'],
    [{ encoding: 'klingon' }, 'no encoding "klingon"'],
  ])('refuses the options %j', (options, message) => expect(() => text('x', options)).toThrow(message));
});

describe('readJsonLines', () => {
  test('skips empty lines, and the marks of joined files', async () => {
    expect((await readAll(json('\ufeff{"a":1}\r\n\n  \n\ufeff[2]\nnull'))).records).toEqual([{ a: 1 }, [2], null]);
  });

  test.each([
    ['{"a":1,}', 8],
    ['{"a": nope, "long enough to be shortened": 1}', 8],
    ['{"a":1', 7],
    ['{} {}', 4],
    ['{"id":12345678901234567891}', 7],
  ])('names the line and column of %s', (line, column) =>
    expect(readAll(json(`1\n\n${line}\n`))).rejects.toThrow(`data, line 3, column ${column}: `),
  );

  test('keeps large integers as text, or rounds them, when told', async () => {
    const line = '["12345678901234567891 \\" 12345678901234567891",-9007199254740993,0.12345678901234567891]';
    const read = async (largeIntegers) => (await readAll(json(line, { largeIntegers }))).records[0];
    expect(await read('string')).toEqual(JSON.parse(line).with(1, '-9007199254740993'));
    expect(await read('round')).toEqual(JSON.parse(line));
  });

  test('bad rows from the middle of a shared file know their lines, across restores', async () => {
    const lines = range(40_000).map((n) => (n % 9000 === 8999 ? 'oops' : JSON.stringify({ n, pad: 'x'.repeat(70) })));
    const parse = ({ n }) => (n === 39_999 ? BigInt('last') : n);
    const source = json(lines.join('\n'), { parse, badRows: new OutputTag('bad') });
    const { records, badRows, splitCount } = await readAll(source, { parallelism: 3, restoreEvery: 2333 });
    expect([splitCount, records.length]).toEqual([3, 39_995]);
    expect(badRows.map(({ line }) => line)).toEqual([9000, 18_000, 27_000, 36_000, 40_000]);
    expect(badRows[4].reason).toContain('Cannot convert last');
  });
});
