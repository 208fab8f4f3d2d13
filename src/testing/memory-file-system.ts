import { type FileEntry, type FileSystem, type FileWriter, nameOf, parentOf } from '../core/file-system.js';

export interface MemoryFile {
  content: Buffer;
}

function systemError(code: string, path: string): Error {
  return Object.assign(new Error(`${code}: ${path}`), { code });
}

/** Files in a map, for checkpoints that never touch a disk. */
export class MemoryFileSystem implements FileSystem {
  entries = new Map<string, MemoryFile | 'folder'>();

  async stat(path: string): Promise<FileEntry | undefined> {
    const entry = this.entries.get(path);
    return (
      entry && {
        name: nameOf(path),
        isDirectory: entry === 'folder',
        size: entry === 'folder' ? 0 : entry.content.length,
      }
    );
  }

  async list(folder: string): Promise<string[]> {
    return [...this.entries.keys()]
      .filter((path) => parentOf(path) === folder)
      .map(nameOf)
      .sort();
  }

  async read(path: string, position: number, length: number): Promise<Uint8Array> {
    return this.file(path).content.subarray(position, position + length);
  }

  async makeFolder(path: string): Promise<void> {
    for (let folder = path; !folder.endsWith('/'); folder = parentOf(folder)) this.entries.set(folder, 'folder');
  }

  async create(path: string): Promise<FileWriter> {
    const file = this.put(path, new Uint8Array());
    return {
      async write(bytes) {
        file.content = Buffer.concat([file.content, bytes]);
      },
      async sync() {},
      async close() {},
    };
  }

  async writeAtomically(path: string, bytes: Uint8Array, { exclusive = false } = {}): Promise<void> {
    if (exclusive && this.entries.has(path)) throw systemError('EEXIST', path);
    this.put(path, bytes);
  }

  async rename(from: string, to: string): Promise<void> {
    this.entries.set(to, this.file(from));
    this.entries.delete(from);
  }

  async truncate(path: string, length: number): Promise<void> {
    this.file(path).content = this.file(path).content.subarray(0, length);
  }

  async remove(path: string): Promise<void> {
    for (const other of this.entries.keys())
      if (other === path || other.startsWith(`${path}/`)) this.entries.delete(other);
  }

  private file(path: string): MemoryFile {
    const entry = this.entries.get(path);
    if (typeof entry !== 'object') throw systemError('ENOENT', path);
    return entry;
  }

  private put(path: string, bytes: Uint8Array): MemoryFile {
    if (!this.entries.has(parentOf(path))) throw systemError('ENOENT', path);
    const file = { content: Buffer.from(bytes) };
    this.entries.set(path, file);
    return file;
  }
}
