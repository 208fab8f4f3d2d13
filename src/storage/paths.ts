import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { TamiasError } from '../core/errors.js';

const SCHEME = /^([a-z][a-z0-9+.-]+):\/\//i;

export function schemeOf(path: string): string | undefined {
  return SCHEME.exec(path)?.[1].toLowerCase();
}

/** `pathToFileURL` escapes a space as `%20`; Flink does not. An escape that is not valid is a plain `%`. */
function unescaped(path: string): string {
  return path.replace(/(%[0-9a-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}

/** A path as a user typed it, in the one spelling that the rest of tamias uses: absolute, and bare if local. */
export function resolvePath(typed: string, workingDirectory = process.cwd()): string {
  const refuse = (problem: string, hint: string): never => {
    throw new TamiasError('USAGE', `The path "${typed}" ${problem}.`, { hint });
  };
  if (typeof typed !== 'string' || typed === '') refuse('is empty', 'Name a file or a folder.');
  const [isFileUri, host = '', rest = ''] = /^file:(?:\/\/([^/]*))?(.*)$/is.exec(typed) ?? [];
  const path = isFileUri ? unescaped(rest) : typed;
  if (/^\/?[a-z]:[\\/]/i.test(path) || /^[a-z]:/i.test(host))
    refuse('names a Windows drive', 'Use a path of this machine, such as /data/checkpoints.');
  if (host !== '' && host !== 'localhost')
    refuse(`names the host "${host}"`, `For a local path write three slashes: file:///${host}${rest}`);
  if (!isFileUri && schemeOf(path)) return path.replace(/(?<=[^/])\/+$/, '');
  return resolve(workingDirectory, path.replace(/^~(?=\/|$)/, homedir()));
}

/** As Flink prints a path. `resolvePath` reads it back. */
export function toUri(path: string): string {
  return schemeOf(path) ? path : `file:${path.replace(/%(?=[0-9a-f]{2})/gi, '%25')}`;
}
