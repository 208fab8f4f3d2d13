import { messageOf, TamiasError, toFailure } from '../../core/errors.js';
import type { Acknowledgement, Barrier, TaskNews } from '../../core/messages.js';
import { ignore } from '../../core/promises.js';
import type { Blob, SubtaskState } from '../../core/snapshot.js';
import { BlobWriter } from '../state/blocks.js';
import { EntryWriter } from '../state/entries.js';
import type { KeyedSnapshot } from '../state/keyed-backend.js';
import type { ChainMember } from './chain.js';
import type { Pacer, TaskEnvironment } from './environment.js';

/** Encoding waits for the disk once this much is queued. */
const MAX_BACKLOG_BYTES = 8 * 1024 * 1024;

type Unfinished<Part> = Omit<NonNullable<Part>, 'blob'> & { blob: BlobWriter };

interface Pending extends Omit<Acknowledgement, 'states'> {
  path: string;
  parts: { id: string; lists?: Unfinished<SubtaskState['lists']>; keyed?: Unfinished<SubtaskState['keyed']> }[];
  encoding?: { member: ChainMember; snapshot: KeyedSnapshot; entries: EntryWriter; blob: BlobWriter };
}

/** Takes a task's part of each checkpoint. Operator state is captured at the barrier, keyed state while the stream goes on. */
export class TaskSnapshots {
  private pending: Pending | undefined;
  private readonly aborted = new Set<number>();
  private lastBarrierId = -1;
  private readonly writing = new Set<Promise<void>>();

  constructor(
    private readonly members: ChainMember[],
    private readonly subtask: number,
    private readonly env: TaskEnvironment,
    private readonly tell: (news: TaskNews) => void,
    private readonly wake: () => void,
  ) {}

  /** False if the checkpoint was aborted before its barrier came. */
  async take(barrier: Barrier, alignmentMs: number): Promise<boolean> {
    this.lastBarrierId = barrier.id;
    if (this.aborted.delete(barrier.id)) return false;
    // A table follows one snapshot at a time.
    while (this.pending) this.step(this.pending);
    let commitsOutput = false;
    for (const { link } of this.members) {
      commitsOutput =
        (await link.callAsync((operator) => operator.prepareSnapshot?.(barrier))) === true || commitsOutput;
    }
    // What was printed before a checkpoint is not printed again after it.
    this.env.flushPrints();
    const pending: Pending = { checkpointId: barrier.id, path: barrier.path, alignmentMs, commitsOutput, parts: [] };
    for (const member of this.members) member.link.call(() => this.capture(member, barrier, pending));
    this.pending = pending;
    if (!pending.encoding) this.step(pending);
    return true;
  }

  /** Encodes for one slice. False if there is nothing to do until the task is woken. */
  work(pacer: Pacer): boolean {
    if (!this.pending) return false;
    pacer.startSlice();
    while (this.pending) {
      const blob = this.pending.encoding?.blob;
      if (blob && blob.backlogBytes > MAX_BACKLOG_BYTES && !blob.hasFailed) {
        blob.flushed().then(this.wake, this.wake);
        return false;
      }
      this.step(this.pending);
      if (pacer.isOverNow()) break;
    }
    return true;
  }

  abort(checkpointId: number): void {
    if (checkpointId > this.lastBarrierId) this.aborted.add(checkpointId);
    if (this.pending?.checkpointId === checkpointId) this.abandon();
  }

  async close(): Promise<void> {
    this.abandon();
    await Promise.all(this.writing);
  }

  private abandon(): void {
    const { pending } = this;
    this.pending = undefined;
    pending?.encoding?.snapshot.abandon();
    for (const { lists, keyed } of pending?.parts ?? []) {
      for (const part of [lists, keyed]) if (part) this.track(part.blob.abandon());
    }
  }

  private capture(member: ChainMember, barrier: Barrier, pending: Pending): void {
    const { id, state, keyed, codec, settings } = member.context;
    const inlineBytes = barrier.kind === 'commit' ? Infinity : settings.checkpoints.inlineBytes;
    const createBlob = (suffix: string) =>
      new BlobWriter(this.env.files, barrier.path, `${id}-${this.subtask}.${suffix}`, inlineBytes);
    const part: Pending['parts'][number] = { id };
    pending.parts.push(part);
    const listBlob = createBlob('lists');
    const states = state.snapshot(new EntryWriter(codec, listBlob));
    if (states.length > 0) part.lists = { states, blob: listBlob };
    if (!keyed || barrier.kind === 'commit') return;
    const blob = createBlob('keyed');
    const entries = new EntryWriter(codec, blob);
    const snapshot = keyed.startSnapshot(entries);
    if (snapshot.states.length === 0) return;
    part.keyed = { states: snapshot.states, keyGroups: keyed.keyGroups, blob };
    pending.encoding = { member, snapshot, entries, blob };
  }

  private step(pending: Pending): void {
    const { encoding } = pending;
    if (encoding && !encoding.blob.hasFailed && encoding.member.link.call(() => encoding.snapshot.step())) return;
    encoding?.snapshot.abandon();
    encoding?.entries.flush();
    this.pending = undefined;
    this.track(this.acknowledge(pending));
  }

  private track(work: Promise<void>): void {
    const settled = work.catch(ignore).then(() => void this.writing.delete(settled));
    this.writing.add(settled);
  }

  private async acknowledge({ checkpointId, alignmentMs, commitsOutput, parts, path }: Pending): Promise<void> {
    const errors: unknown[] = [];
    // Every writer is finished even after one has failed, so that none keeps its file open.
    const finish = async <Part extends { blob: BlobWriter }>(part: Part | undefined) =>
      part && { ...part, blob: (await part.blob.finish().catch((error) => errors.push(error))) as Blob };
    const states: Acknowledgement['states'] = {};
    for (const { id, lists, keyed } of parts) states[id] = { lists: await finish(lists), keyed: await finish(keyed) };
    if (errors.length === 0)
      return this.tell({ type: 'acknowledged', checkpointId, states, commitsOutput, alignmentMs });
    const failure = toFailure(new TamiasError('STORAGE', `Cannot write to ${path}: ${messageOf(errors[0])}`));
    this.tell({ type: 'declined', checkpointId, failure });
  }
}
