import type { ChannelItem } from '../../../core/messages.js';
import type { Flow } from '../environment.js';
import type { BatchEncoder } from './batch-encoder.js';
import { MAX_BATCH_BYTES, MIN_WINDOW_BYTES } from './credit.js';

export class OutputChannel {
  /**
   * Bytes this channel may still send. It goes negative when one record fans out,
   * because `collect` cannot wait; the task then takes no input until that is repaid.
   */
  private creditBytes = MIN_WINDOW_BYTES;
  private flushAtBytes = MIN_WINDOW_BYTES;

  constructor(
    readonly encoder: BatchEncoder,
    private readonly flow: Flow,
    private readonly deliver: (item: ChannelItem) => void,
  ) {}

  flushIfFull(): void {
    if (this.encoder.bytes >= this.flushAtBytes) this.flush();
  }

  flush(): void {
    const { bytes } = this.encoder;
    if (bytes === 0) return;
    this.deliver({ type: 'batch', batch: this.encoder.take() });
    this.addCredit(-bytes);
  }

  /** Barriers and the end of the input need no credit. */
  sendAfterRecords(item: ChannelItem): void {
    this.flush();
    this.deliver(item);
  }

  addCredit(bytes: number): void {
    const wasStarved = this.creditBytes <= 0;
    this.creditBytes += bytes;
    const isStarved = this.creditBytes <= 0;
    this.flushAtBytes = isStarved ? MAX_BATCH_BYTES : Math.min(this.creditBytes, MAX_BATCH_BYTES);
    if (isStarved === wasStarved) return;
    this.flow.blockers += isStarved ? 1 : -1;
    this.flow.starvedOutputs += isStarved ? 1 : -1;
    if (!isStarved) this.flow.wake();
  }
}
