import type { FileWriter } from '../core/file-system.js';

/** Gathers small writes into pieces that are worth a request. After a failure, it never sends anything again. */
export abstract class BufferedWriter implements FileWriter {
  private held: Uint8Array[] = [];
  private heldBytes = 0;
  private isSynced = false;
  private failure: { error: unknown } | undefined;

  /** How much to gather before `send`. */
  protected abstract get pieceBytes(): number;
  protected abstract send(piece: Buffer): Promise<void>;
  /** Makes the file, ending in `rest`, durable and visible. More may be sent afterwards. */
  protected abstract publish(rest: Buffer): Promise<void>;
  /** Frees what the server holds of unpublished pieces. It must not throw. */
  protected async release(): Promise<void> {}

  write(bytes: Uint8Array): Promise<void> {
    return this.guarded(async () => {
      this.isSynced = false;
      for (let at = 0; at < bytes.length; ) {
        // A copy, since the caller may use its buffer again.
        const slice = Buffer.from(bytes.subarray(at, at + this.pieceBytes - this.heldBytes));
        this.held.push(slice);
        this.heldBytes += slice.length;
        at += slice.length;
        if (this.heldBytes >= this.pieceBytes) await this.send(this.takeHeld());
      }
    });
  }

  sync(): Promise<void> {
    return this.guarded(async () => {
      if (!this.isSynced) await this.publish(this.takeHeld());
      this.isSynced = true;
    });
  }

  async close(): Promise<void> {
    if (!this.failure) await this.sync();
  }

  async abandon(): Promise<void> {
    this.failure ??= { error: new Error('The file has been abandoned.') };
    this.takeHeld();
    await this.release();
  }

  private takeHeld(): Buffer {
    this.heldBytes = 0;
    return Buffer.concat(this.held.splice(0));
  }

  private async guarded(work: () => Promise<void>): Promise<void> {
    if (this.failure) throw this.failure.error;
    try {
      await work();
    } catch (error) {
      this.failure = { error };
      await this.abandon();
      throw error;
    }
  }
}
