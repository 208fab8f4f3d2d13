import type { Source, SourceContext, SplitContext, SplitReader } from '../../api/source.js';
import { TamiasError } from '../../core/errors.js';
import { storage } from '../../storage/storage.js';
import { sniffFormat } from './file-bytes.js';
import { type FoundFile, findFiles } from './find-files.js';
import { findLayout, type Reading, type RecordRange, RecordReader } from './record-reader.js';

export interface FileSplit extends RecordRange {
  /** What the job asked for, and how long the file was then. */
  input: string;
  size: number;
}

/** On a server, looking at the files one by one would make a large folder slow to submit. */
const CONCURRENT_LOOKS = 16;
/** Smaller pieces are not worth a subtask of their own. */
const MIN_SPLIT_BYTES = 1024 * 1024;

/** Pieces of equal size, one for each subtask, so that dealing them out in turn balances the work. */
function cut(split: FileSplit, parallelism: number): FileSplit[] {
  const bytes = split.end - split.offset;
  const parts = split.gzip ? 1 : Math.max(1, Math.min(parallelism, Math.floor(bytes / MIN_SPLIT_BYTES)));
  // Even, so that no piece starts inside a UTF-16 unit.
  const startOf = (part: number) =>
    part === 0 ? split.offset : part === parts ? split.end : split.offset + 2 * Math.floor((bytes * part) / parts / 2);
  return Array.from({ length: parts }, (_, part) => ({
    ...split,
    offset: startOf(part),
    end: startOf(part + 1),
    aligned: part === 0 && split.aligned,
    line: part === 0 ? split.line : undefined,
  }));
}

export const restoredInputWarning = (restored: string, asked: string): string =>
  `The job goes on reading ${restored}: the restored position wins over ${asked}. A new uid and -n would start afresh.`;

/** The files that are there at submission, each as long as it is then. */
export class BoundedFileSource<T> implements Source<T, FileSplit> {
  readonly bounded = true;

  constructor(
    private readonly input: string,
    private readonly reading: Reading<T>,
  ) {}

  async createSplits({ parallelism, warn }: SplitContext): Promise<FileSplit[]> {
    const { input } = this;
    const files = await findFiles(input);
    if (files.length === 0) warn(`There are no files in ${input}. Names that start with "." or "_" are skipped.`);
    const splits: FileSplit[] = [];
    for (let at = 0; at < files.length; at += CONCURRENT_LOOKS) {
      const wholes = await Promise.all(files.slice(at, at + CONCURRENT_LOOKS).map((file) => this.lookAt(file, warn)));
      splits.push(...wholes.flatMap((whole) => (whole ? this.cut(whole, parallelism) : [])));
    }
    return splits;
  }

  async restoreSplits(splits: FileSplit[], { parallelism, warn }: SplitContext): Promise<FileSplit[]> {
    const { format } = this.reading;
    if (splits.some(({ path, layout }) => path === undefined || !layout !== !format.findLayout)) {
      throw new TamiasError('INCOMPATIBLE_STATE', `The restored job read ${this.input} in another way.`, {
        hint: 'Give the source a new uid and pass -n to read it afresh.',
      });
    }
    const other = splits.find((split) => split.input !== this.input);
    if (other) warn(restoredInputWarning(other.input, this.input));
    for (const split of splits) await requireUnshortened(split);
    const inOrder = splits.sort((a, b) => (a.path === b.path ? a.offset - b.offset : a.path < b.path ? -1 : 1));
    return splits.length >= parallelism ? inOrder : inOrder.flatMap((split) => this.cut(split, parallelism));
  }

  async createReader(split: FileSplit, { warn }: SourceContext<FileSplit>): Promise<SplitReader<T, FileSplit>> {
    await requireUnshortened(split);
    const records = new RecordReader(this.reading, split, { warn });
    return {
      poll(out) {
        const result = records.poll(out);
        // A file that is cut short while it is read just seems to end.
        const isShort = result === 'end' && !split.gzip && records.position().offset < split.end;
        return isShort ? requireUnshortened(split).then(() => 'end') : result;
      },
      position: () => ({ ...split, ...records.position() }),
      close: () => records.close(),
    };
  }

  describeSplit({ path }: FileSplit): string {
    return path;
  }

  /** All of a file as one split; undefined if it holds nothing. */
  private async lookAt({ path, size }: FoundFile, warn: SplitContext['warn']): Promise<FileSplit | undefined> {
    const { input, reading } = this;
    if (size === 0 && path === input) warn(`${path} is empty, or is not a regular file.`);
    if (size === 0) return undefined;
    const format = await sniffFormat(path);
    const range = { ...format, path, offset: format.bomBytes, end: format.gzip ? Infinity : size, aligned: true };
    const layout = await findLayout(reading, range);
    if (layout || !reading.format.findLayout) return { ...range, input, size, line: 0, layout };
    warn(`${path} has only empty lines.`);
    return undefined;
  }

  private cut(split: FileSplit, parallelism: number): FileSplit[] {
    return this.reading.format.isSplittable ? cut(split, parallelism) : [split];
  }
}

async function requireUnshortened({ path, size }: FileSplit): Promise<void> {
  const now = (await storage.stat(path))?.size;
  if (now !== undefined && now >= size) return;
  throw new TamiasError(
    'BAD_INPUT',
    `${path} ${now === undefined ? 'is gone' : `has shrunk from ${size} to ${now} bytes`}, and the job has not read all of it.`,
    {
      hint: 'Put the file back as it was, or start the job afresh.',
    },
  );
}
