import type { Source, SourceContext, SplitContext, SplitReader } from '../../api/source.js';
import { TamiasError } from '../../core/errors.js';
import { resolvePath } from '../../storage/paths.js';
import { storage } from '../../storage/storage.js';
import { sniffFormat } from './file-bytes.js';
import { findFiles } from './find-files.js';
import { type FileRange, LineReader } from './line-reader.js';

export interface FileSplit extends FileRange {
  /** What the job asked for, and how long the file was then. */
  input: string;
  size: number;
}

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
  }));
}

export class TextFileSource implements Source<string, FileSplit> {
  readonly bounded = true;
  private readonly input: string;

  constructor(path: string) {
    this.input = resolvePath(path);
  }

  async createSplits({ parallelism, warn }: SplitContext): Promise<FileSplit[]> {
    const { input } = this;
    const files = await findFiles(input);
    if (files.length === 0) warn(`There are no files in ${input}. Names that start with "." or "_" are skipped.`);
    const splits: FileSplit[] = [];
    for (const { path, size } of files) {
      if (size === 0 && path === input) warn(`${path} is empty, or is not a regular file.`);
      if (size === 0) continue;
      const format = await sniffFormat(path);
      const whole = {
        ...format,
        input,
        path,
        size,
        offset: format.bomBytes,
        end: format.gzip ? Infinity : size,
        aligned: true,
      };
      splits.push(...cut(whole, parallelism));
    }
    return splits;
  }

  async restoreSplits(splits: FileSplit[], { parallelism, warn }: SplitContext): Promise<FileSplit[]> {
    const other = splits.find((split) => split.input !== this.input);
    if (other)
      warn(
        `The job goes on reading ${other.input}: the restored position wins over ${this.input}. A new uid and -n would start afresh.`,
      );
    for (const split of splits) await requireUnshortened(split);
    const inOrder = splits.sort((a, b) => (a.path === b.path ? a.offset - b.offset : a.path < b.path ? -1 : 1));
    return splits.length >= parallelism ? inOrder : inOrder.flatMap((split) => cut(split, parallelism));
  }

  async createReader(split: FileSplit, context: SourceContext<FileSplit>): Promise<SplitReader<string, FileSplit>> {
    await requireUnshortened(split);
    const lines = new LineReader(split, context.warn);
    return {
      poll(out) {
        const line = lines.nextLine();
        if (line === undefined) return lines.isDone ? 'end' : lines.load();
        out.collect(line);
        return 'more';
      },
      position: () => ({ ...split, ...lines.position() }),
      close: () => lines.close(),
    };
  }

  describeSplit({ path }: FileSplit): string {
    return path;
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
