import type { JsonLinesOptions } from '../../api/file-options.js';
import { messageOf } from '../../core/errors.js';
import { printable, shorten } from '../../core/text.js';
import { type LineDecoder, type LineFormat, NO_RECORD, RowProblem } from './line-format.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi;
const isTooLarge = (token: string): boolean => /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token));

/** Where `JSON.parse` gives up: the length of the text if that is only unfinished, undefined if it does not say. */
function statedPosition(text: string): number | undefined {
  try {
    JSON.parse(text);
    return text.length;
  } catch (error) {
    const message = messageOf(error);
    const [, position] = / JSON at position (\d+)[^"]*$/.exec(message) ?? [];
    return position ? Number(position) : message.startsWith('Unexpected end') ? text.length : undefined;
  }
}

/** V8 leaves the position out of some messages. It is then the end of the longest start that could still be JSON. */
function errorPosition(line: string): number {
  const stated = statedPosition(line);
  if (stated !== undefined) return stated;
  let [sound, broken] = [0, line.length];
  while (broken - sound > 1) {
    const middle = (sound + broken) >> 1;
    if (statedPosition(line.slice(0, middle)) === undefined) broken = middle;
    else sound = middle;
  }
  return sound;
}

function syntaxProblem(line: string): RowProblem {
  const at = errorPosition(line);
  const reason = at < line.length ? `"${printable(line[at])}" is not valid JSON here` : 'the JSON value is unfinished';
  const looksIndented = /^\s*[[\]{}],?\s*$|,\s*$/.test(line);
  const hint = looksIndented ? "Each line must hold one whole value; jq -c '.[]' makes that of an array." : undefined;
  return new RowProblem(line, at + 1, reason, hint);
}

export function jsonLinesFormat<T>({ parse, largeIntegers }: JsonLinesOptions<T>): LineFormat<T> {
  const decode: LineDecoder<T>['decode'] = (text) => {
    // Files that were joined keep their byte order marks, and DOS programs end one with Ctrl-Z.
    const line = text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
    let value: unknown;
    try {
      value = JSON.parse(line);
    } catch {
      return line.trim() === '' || line === '\x1a' ? NO_RECORD : syntaxProblem(line);
    }
    if (largeIntegers !== 'round' && /\d{16}/.test(line)) {
      const large = [...line.matchAll(STRING_OR_NUMBER)].find(([token]) => isTooLarge(token));
      if (large && !largeIntegers) {
        const reason = `a number cannot hold ${shorten(large[0], 40)} exactly`;
        return new RowProblem(line, large.index + 1, reason, "Set largeIntegers to 'string' or 'round'.");
      }
      if (large)
        value = JSON.parse(line.replace(STRING_OR_NUMBER, (token) => (isTooLarge(token) ? `"${token}"` : token)));
    }
    try {
      return parse ? parse(value) : (value as T);
    } catch (error) {
      return new RowProblem(line, 1, shorten(messageOf(error).replace(/\s+/g, ' ').replace(/\.$/, ''), 300));
    }
  };
  return { isSplittable: true, createDecoder: () => ({ decode }) };
}
