import type { ScratchFile } from '../../../core/file-system.js';

const PAGE_BYTES = 32 * 1024;

/** The pages that hold one run of bytes, in order. */
export type Extent = number[];

/** Keeps runs of bytes in a scratch file, and reuses the pages of those that are freed. */
export class PageFile {
  private file: ScratchFile | undefined;
  private pageCount = 0;
  private readonly freePages: number[] = [];
  private isClosed = false;

  /** @param openFile Not called until there is something to write. */
  constructor(private readonly openFile: () => ScratchFile) {}

  write(bytes: Uint8Array): Extent {
    const file = this.opened();
    const extent: Extent = [];
    for (let at = 0; at < bytes.length; at += PAGE_BYTES) {
      const page = this.freePages.pop() ?? this.pageCount++;
      file.write(bytes.subarray(at, at + PAGE_BYTES), page * PAGE_BYTES);
      extent.push(page);
    }
    return extent;
  }

  /** Fills `target` with the extent's bytes from `offset` on. */
  read(extent: Extent, offset: number, target: Uint8Array): void {
    const file = this.opened();
    for (let done = 0; done < target.length; ) {
      const within = (offset + done) % PAGE_BYTES;
      const part =
        within + target.length <= PAGE_BYTES && done === 0 ? target : target.subarray(done, done + PAGE_BYTES - within);
      file.read(part, extent[Math.floor((offset + done) / PAGE_BYTES)] * PAGE_BYTES + within);
      done += part.length;
    }
  }

  free(extent: Extent): void {
    for (const page of extent.toReversed()) this.freePages.push(page);
  }

  close(): void {
    this.isClosed = true;
    this.file?.close();
    this.file = undefined;
  }

  private opened(): ScratchFile {
    if (this.isClosed) throw new Error('Keyed state is used after its operator has closed.');
    this.file ??= this.openFile();
    return this.file;
  }
}
