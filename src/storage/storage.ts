import { TamiasError } from '../core/errors.js';
import type { FileEntry, FileSystem, FileWriter } from '../core/file-system.js';
import { LocalFileSystem } from './local-file-system.js';
import { schemeOf } from './paths.js';

/** Hands each path to the file system of its scheme. */
class Storage implements FileSystem {
  private readonly local = new LocalFileSystem();
  private readonly mounted = new Map<string, FileSystem>();

  mount(scheme: string, files: FileSystem): void {
    this.mounted.set(scheme, files);
  }

  async stat(path: string): Promise<FileEntry | undefined> {
    return this.of(path).stat(path);
  }

  async list(folder: string): Promise<string[]> {
    return this.of(folder).list(folder);
  }

  async read(path: string, position: number, length: number): Promise<Uint8Array> {
    return this.of(path).read(path, position, length);
  }

  async makeFolder(path: string): Promise<void> {
    return this.of(path).makeFolder(path);
  }

  async create(path: string): Promise<FileWriter> {
    return this.of(path).create(path);
  }

  async writeAtomically(path: string, bytes: Uint8Array, options?: { exclusive?: boolean }): Promise<void> {
    return this.of(path).writeAtomically(path, bytes, options);
  }

  async rename(from: string, to: string): Promise<void> {
    return this.of(from).rename(from, to);
  }

  async truncate(path: string, length: number): Promise<void> {
    return this.of(path).truncate(path, length);
  }

  async remove(path: string, options?: { durably?: boolean }): Promise<void> {
    return this.of(path).remove(path, options);
  }

  private of(path: string): FileSystem {
    const scheme = schemeOf(path);
    const files = scheme === undefined ? this.local : this.mounted.get(scheme);
    if (files) return files;
    throw new TamiasError('USAGE', `tamias has no file system for ${scheme}:// paths.`, {
      hint: 'Use a local path, or a file: URI.',
    });
  }
}

export const storage = new Storage();
