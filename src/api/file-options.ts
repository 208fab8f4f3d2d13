import type { Duration } from '../core/units.js';
import type { OutputTag } from './output-tag.js';

export interface FileOptions {
  /** Looks for new files this often, for ever, and reads each once it has stopped growing. */
  watch?: Duration;
  /** Looks for new lines and new files this often, for ever. A line counts once its line break is there. */
  follow?: Duration;
  /** For files in neither UTF-8 nor UTF-16, such as `'windows-1251'` or `'shift_jis'`. */
  encoding?: string;
}

/** A row that could not be read. */
export interface BadRow {
  file: string;
  /** Where the row starts, from 1. */
  line: number;
  /** From 1: the cell in CSV, the character in JSON. */
  column: number;
  text: string;
  reason: string;
}

export interface RowOptions extends FileOptions {
  /** Sends bad rows to this side output. Without it, the first one fails the job. */
  badRows?: OutputTag<BadRow>;
}

interface CellTypes {
  string: string;
  number: number;
  bigint: bigint;
  boolean: boolean;
  date: Date;
}

/** With a `?`, an empty cell is `undefined`. */
export type CsvColumnType = keyof CellTypes | `${keyof CellTypes}?`;

export type CsvColumns = Readonly<Record<string, CsvColumnType>>;

export type CsvRow<Columns extends CsvColumns> = {
  -readonly [Name in keyof Columns]: Columns[Name] extends `${infer Type extends keyof CellTypes}?`
    ? CellTypes[Type] | undefined
    : CellTypes[Columns[Name] & keyof CellTypes];
};

export interface CsvOptions<Columns extends CsvColumns = CsvColumns> extends RowOptions {
  /** The columns to read, by their names in the header. Case, spaces and punctuation do not count. */
  columns: Columns;
  /** False: there is no header, and `columns` are the file's, in order. Default true. */
  header?: boolean;
  /** Default: a `sep=` line, else whichever of comma, semicolon, tab and `|` fits the header. */
  separator?: string;
  /** Default: what the first rows show. A number that could be either is a bad row. */
  decimal?: '.' | ',';
  /** How to read 01/02/2024. Default: what the first rows show. A date that could be either is a bad row. */
  dateOrder?: 'dmy' | 'mdy' | 'ymd';
}

export interface JsonLinesOptions<T = unknown> extends RowOptions {
  /** Checks or converts each value. If it throws, the line is a bad row. */
  parse?(value: unknown): T;
  /** What becomes of an integer too large for a number to hold exactly. Default: the line is a bad row. */
  largeIntegers?: 'string' | 'round';
}
