/** What a decoder answers for a line that ends no record. */
export const NO_RECORD = Symbol('no record');
export const UNFINISHED = Symbol('unfinished record');

/** What is wrong with one row. It is returned, not thrown, since a file may have millions. */
export class RowProblem {
  constructor(
    readonly text: string,
    readonly column: number,
    readonly reason: string,
    readonly hint = 'Correct the row.',
    /** Whether there is no telling where the next row starts. */
    readonly isFatal = false,
  ) {}
}

export interface LineDecoder<T> {
  decode(line: string): T | RowProblem | typeof NO_RECORD | typeof UNFINISHED;
  /** For a file that ends after `UNFINISHED`. */
  abandonRecord?(): RowProblem;
}

/** What a file's first lines say of the rest. It goes into checkpoints. */
export interface Layout {
  /** How many lines come before the first row. */
  headerLines: number;
}

/** How lines become records. */
export interface LineFormat<T, L extends Layout = Layout> {
  /** Whether reading may start at any line, so that subtasks can share a file. */
  readonly isSplittable: boolean;
  /** Undefined if there are no rows, or if `mayGrow` and the lines so far do not tell. */
  findLayout?(path: string, firstLines: string[], mayGrow: boolean): L | undefined;
  createDecoder(path: string, layout: L | undefined): LineDecoder<T>;
}

export const plainText: LineFormat<string> = { isSplittable: true, createDecoder: () => ({ decode: (line) => line }) };
