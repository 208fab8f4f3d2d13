import { inspect } from 'node:util';

/** A record as `print()` writes it, on one line: strings as they are, tuples as `(a,1)`. */
export function formatRecord(value: unknown): string {
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return `(${Array.from(value, formatRecord).join(',')})`;
  const { toString: own } = value;
  const printsItself = typeof own === 'function' && own !== Object.prototype.toString;
  if (printsItself && !(value instanceof Date) && !ArrayBuffer.isView(value)) return String(value);
  return inspect(value, {
    breakLength: Infinity,
    compact: true,
    depth: null,
    maxArrayLength: null,
    maxStringLength: null,
  });
}
