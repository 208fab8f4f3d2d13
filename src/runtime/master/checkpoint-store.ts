import { codeOf, messageOf, TamiasError } from '../../core/errors.js';
import { type FileSystem, joinPath, parentOf } from '../../core/file-system.js';
import type { JobOutcome, SnapshotRequest } from '../../core/job-events.js';
import { ignore } from '../../core/promises.js';
import { blobsOf, type SnapshotMetadata } from '../../core/snapshot.js';
import { BlobWriter, readBlocks } from '../state/blocks.js';
import { checkpointIdOf, checkpointPath, disposeSnapshot, removeEndNote, writeEndNote } from '../state/job-folder.js';
import { encodeMetadata, METADATA_FILE } from '../state/metadata.js';

export interface CheckpointStoreOptions {
  files: FileSystem;
  jobId: string;
  /** `<checkpoint dir>/<job id>`. */
  jobFolder: string;
  savepointFolder: string;
  /** Whether something may look in the job's folder for how it ended, even if it holds no checkpoint. */
  keepsEndNote: boolean;
  /** Throws once another copy of the job has taken over. */
  checkFence?(): Promise<void>;
  random(): number;
}

function storageError(action: string, error: unknown): unknown {
  return error instanceof TamiasError
    ? error
    : new TamiasError('STORAGE', `Cannot ${action}: ${messageOf(error)}`, { cause: error });
}

/** A job's snapshots on disk. Deleting happens in the background, and is tried again if it fails. */
export class CheckpointStore {
  private readonly files: FileSystem;
  private keepsEndNote: boolean;
  private readonly toRemove = new Set<string>();
  private cleaning: Promise<void> = Promise.resolve();

  constructor(private readonly options: CheckpointStoreOptions) {
    this.files = options.files;
    this.keepsEndNote = options.keepsEndNote;
  }

  async prepare(id: number, request: SnapshotRequest | undefined): Promise<string> {
    const { jobId, jobFolder, savepointFolder, random } = this.options;
    const suffix = Array.from({ length: 12 }, () => Math.floor(random() * 16).toString(16)).join('');
    const isSavepoint = request?.kind === 'savepoint';
    const path = isSavepoint
      ? joinPath(request.folder ?? savepointFolder, `savepoint-${jobId.slice(0, 6)}-${suffix}`)
      : checkpointPath(jobFolder, id);
    this.keepsEndNote ||= !isSavepoint;
    try {
      await this.files.makeFolder(path);
    } catch (error) {
      if (codeOf(error) !== 'USAGE') this.discard(path);
      throw storageError(`create a ${isSavepoint ? 'savepoint' : 'checkpoint'} folder in ${parentOf(path)}`, error);
    }
    return path;
  }

  /** Once this resolves, the snapshot survives a power cut and its output may be committed. */
  async store(
    path: string,
    metadata: SnapshotMetadata,
    end?: SnapshotRequest['end'],
    copyFrom?: string,
  ): Promise<void> {
    const { jobFolder, checkFence } = this.options;
    const file = joinPath(path, METADATA_FILE);
    const writesNote = end !== undefined && this.keepsEndNote;
    await checkFence?.();
    if (path === '') return;
    try {
      if (copyFrom) await this.copyState(metadata, copyFrom, path);
      await this.files.writeAtomically(file, encodeMetadata(metadata));
      // Before the commit, or a crash in between would resume from a checkpoint behind committed output.
      if (writesNote) await writeEndNote(this.files, jobFolder, { how: end, savepoint: path });
      // Whoever takes over after this check will find the snapshot.
      await checkFence?.();
    } catch (error) {
      if (codeOf(error) === 'FENCED') throw error;
      // The write may have gone through, and a snapshot that the job takes for failed must not be found later.
      if (writesNote) await removeEndNote(this.files, jobFolder).catch(ignore);
      await this.files.remove(file, { durably: true }).catch(ignore);
      throw storageError(`complete ${path}`, error);
    }
  }

  discard(path: string): void {
    this.toRemove.add(path);
    this.inBackground(() => this.removeDiscarded());
  }

  dispose(path: string): void {
    this.inBackground(() => disposeSnapshot(this.files, path));
  }

  /** Must resolve before the job's last checkpoints are discarded. */
  async noteEnd({ state, savepoint, checkpointsDeleted }: JobOutcome): Promise<void> {
    if (savepoint || !this.keepsEndNote || (state !== 'FINISHED' && !checkpointsDeleted)) return;
    await writeEndNote(this.files, this.options.jobFolder, { how: state === 'FINISHED' ? 'finished' : 'discarded' });
  }

  settled(): Promise<void> {
    this.inBackground(() => this.removeDiscarded());
    return this.cleaning;
  }

  private inBackground(work: () => Promise<void>): void {
    this.cleaning = this.cleaning.then(work).catch(ignore);
  }

  private async removeDiscarded(): Promise<void> {
    for (const path of [...this.toRemove]) {
      try {
        // `_metadata` goes first, so that a half-deleted checkpoint is plainly incomplete and not damaged.
        if (checkpointIdOf(path) !== undefined) await this.files.remove(joinPath(path, METADATA_FILE));
        await this.files.remove(path);
        this.toRemove.delete(path);
      } catch {
        // It stays in the set for the next round.
      }
    }
  }

  private async copyState(metadata: SnapshotMetadata, from: string, to: string): Promise<void> {
    for (const blob of metadata.operators.flatMap(blobsOf)) {
      if (!('file' in blob)) continue;
      const copy = new BlobWriter(this.files, to, blob.file);
      try {
        for await (const block of readBlocks(this.files, from, blob)) {
          copy.append(block);
          await copy.flushed();
        }
      } finally {
        await copy.finish();
      }
    }
  }
}
