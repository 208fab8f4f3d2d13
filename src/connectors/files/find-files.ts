import { TamiasError } from '../../core/errors.js';
import { joinPath, nameOf, parentOf } from '../../core/file-system.js';
import { didYouMean } from '../../core/text.js';
import { schemeOf } from '../../storage/paths.js';
import { storage } from '../../storage/storage.js';

export interface FoundFile {
  path: string;
  size: number;
  modifiedAt?: number;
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
  for (const { name, isDirectory, size, modifiedAt } of await storage.listEntries(folder, (name) => !isHidden(name))) {
    const path = joinPath(folder, name);
    found.push(isDirectory ? await walk(path, depthLeft - 1, mayStop) : [{ path, size, modifiedAt }]);
  }
  return found.flat();
}

const isGlob = (path: string): boolean => /[*?[{]/.test(path);

async function matchGlob(pattern: string): Promise<FoundFile[]> {
  const { default: picomatch } = await import('picomatch');
  const segments = pattern.split('/');
  // The fixed part ends at the last folder that exists, whose name may well hold a bracket.
  let fixed = segments.length - 1;
  const rootSegments = schemeOf(pattern) ? 3 : 1;
  while (fixed > rootSegments && !(await storage.stat(segments.slice(0, fixed).join('/')))?.isDirectory) fixed--;
  const [base, glob] = [segments.slice(0, fixed).join('/'), segments.slice(fixed).join('/')];
  const matches = picomatch(glob);
  const candidates = glob.includes('**')
    ? await walk(base || '/')
    : await walk(base || '/', segments.length - fixed, true);
  return candidates.filter(({ path }) => matches(path.slice(base.length + 1)));
}

/** The file itself, all files in and below a folder, or those that match a glob; in order of their paths. */
export async function lookForFiles(path: string): Promise<FoundFile[] | undefined> {
  const entry = await storage.stat(path);
  if (entry) return entry.isDirectory ? walk(path) : [{ path, size: entry.size, modifiedAt: entry.modifiedAt }];
  const matches = isGlob(path) ? await matchGlob(path) : [];
  return matches.length > 0 ? matches : undefined;
}

/** The same, where finding nothing is a mistake. */
export async function findFiles(path: string): Promise<FoundFile[]> {
  const files = await lookForFiles(path);
  if (files) return files;
  const neighbours = await storage.list(parentOf(path)).catch(() => []);
  const aboutRelative = schemeOf(path) ? '' : 'A relative path starts from the folder you ran the command in.';
  throw new TamiasError(
    'BAD_INPUT',
    isGlob(path) ? `No file matches ${path}.` : `There is no file or folder ${path}.`,
    {
      hint: `${didYouMean(nameOf(path), neighbours)}${aboutRelative}`.trim() || undefined,
    },
  );
}
