import { readChunks } from '../../storage/read-chunks.js';
import { storage } from '../../storage/storage.js';
import { commitPart, hiddenPath, keepMarkOf, markToKeep, type PartFile, restOf, visiblePath } from './part-files.js';

// A part can be open at a checkpoint and closed by a later savepoint. Going back to the checkpoint cuts the part short,
// so its end first moves to a part of its own, its rest, which only a restore of the savepoint commits.

/** To be called before an open part is cut back to `part.bytes`. */
export async function setRestAside(part: PartFile, hiddenSize: number, header: string | undefined): Promise<void> {
  const hidden = hiddenPath(part);
  if (hiddenSize <= part.bytes || !(await storage.stat(keepMarkOf(hidden)))) return;
  const rest = hiddenPath(restOf(part));
  await markToKeep(rest);
  const file = await storage.create(rest);
  try {
    if (header !== undefined) await file.write(Buffer.from(`${header}\n`));
    for await (const chunk of readChunks(hidden, part.bytes)) await file.write(chunk);
    await file.sync();
  } finally {
    await file.close();
  }
}

/**
 * Commits a closed part that has been cut in two. False if it has not been.
 * @param size Of the part as it is now, unless it is gone.
 */
export async function commitWithRest(part: PartFile, size: number | undefined): Promise<boolean> {
  const rest = restOf(part);
  const waiting = await storage.stat(hiddenPath(rest));
  if (size !== undefined && size >= part.bytes) {
    // The cut never came, and the copy may be unfinished.
    if (waiting) {
      await storage.remove(hiddenPath(rest), { durably: true });
      await storage.remove(keepMarkOf(hiddenPath(rest)));
    }
    return false;
  }
  const restBytes = (waiting ?? (await storage.stat(visiblePath(rest))))?.size;
  if (restBytes === undefined) return false;
  if (size !== undefined) await commitPart({ ...part, bytes: size }, false);
  // A rest that is too short to make up for the cut is refused there.
  await commitPart({ ...rest, bytes: Math.max(restBytes, part.bytes - (size ?? part.bytes)) }, false);
  return true;
}
