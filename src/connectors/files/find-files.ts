import { TamiasError } from '../../core/errors.js';
import { joinPath, nameOf, parentOf } from '../../core/file-system.js';
import { didYouMean } from '../../core/text.js';
import { storage } from '../../storage/storage.js';

export interface FoundFile {
  path: string;
  size: number;
}

/** Deeper than anyone nests data; it also ends a loop of links. */
const MAX_FOLDER_DEPTH = 32;

/** As in Flink, names that start with a dot or an underscore are not data. */
const isHidden = (name: string): boolean => /^[._]/.test(name);

export async function walk(folder: string, depthLeft = MAX_FOLDER_DEPTH, mayStop = false): Promise<FoundFile[]> {
  if (depthLeft === 0) {
    if (mayStop) return [];
    throw new TamiasError('BAD_INPUT', `${folder} is over ${MAX_FOLDER_DEPTH} folders deep.`, {
      hint: 'Look for a link that points at its own parent.',
    });
  }
  const found: FoundFile[][] = [];
  for (const name of await storage.list(folder)) {
    const path = joinPath(folder, name);
    const entry = isHidden(name) ? undefined : await storage.stat(path);
    if (entry) found.push(entry.isDirectory ? await walk(path, depthLeft - 1, mayStop) : [{ path, size: entry.size }]);
  }
  return found.flat();
}

async function matchGlob(pattern: string): Promise<FoundFile[] | undefined> {
  if (!/[*?[{]/.test(pattern)) return undefined;
  const { default: picomatch } = await import('picomatch');
  const segments = pattern.split('/');
  // The fixed part ends at the last folder that exists, whose name may well hold a bracket.
  let fixed = segments.length - 1;
  while (fixed > 1 && !(await storage.stat(segments.slice(0, fixed).join('/')))?.isDirectory) fixed--;
  const [base, glob] = [segments.slice(0, fixed).join('/'), segments.slice(fixed).join('/')];
  const matches = picomatch(glob);
  const candidates = glob.includes('**')
    ? await walk(base || '/')
    : await walk(base || '/', segments.length - fixed, true);
  return candidates.filter(({ path }) => matches(path.slice(base.length + 1)));
}

/** The file itself, all files in and below a folder, or those that match a glob; in order of their paths. */
export async function findFiles(path: string): Promise<FoundFile[]> {
  const entry = await storage.stat(path);
  if (entry) return entry.isDirectory ? walk(path) : [{ path, size: entry.size }];
  const matches = await matchGlob(path);
  if (matches?.length) return matches;
  throw new TamiasError('BAD_INPUT', matches ? `No file matches ${path}.` : `There is no file or folder ${path}.`, {
    hint: `${didYouMean(nameOf(path), await storage.list(parentOf(path)))}A relative path starts from the folder you ran the command in.`,
  });
}
