import { writeSync } from 'node:fs';
import { codeOf } from '../../core/errors.js';
import { DESCRIPTORS, GatheredLines, type OutputStream } from '../../core/gathered-lines.js';
import { Activity } from '../task/environment.js';
import type { ThreadData } from './thread-messages.js';

/**
 * A worker's own stdout goes through its parent's event loop, and loses lines when the worker is busy or killed.
 * This writes straight to the descriptor instead, under a lock, so that the lines of different threads stay whole.
 */
export class ThreadOutput {
  readonly lines = new GatheredLines((stream, text) => this.write(stream, Buffer.from(text)));

  constructor(private readonly data: ThreadData) {}

  /** Takes over `console` too, which writes to these streams. */
  captureProcessStreams(isMuted: () => boolean): void {
    for (const stream of ['stdout', 'stderr'] as const) {
      process[stream].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
        const encoding = typeof rest[0] === 'string' ? (rest[0] as BufferEncoding) : 'utf8';
        this.lines.flush();
        if (!isMuted()) this.write(stream, typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk);
        const callback = rest.at(-1);
        if (typeof callback === 'function') process.nextTick(callback, null);
        return true;
      };
    }
  }

  private write(stream: OutputStream, bytes: Uint8Array): void {
    const { outputLock, printedBytes, activity, index } = this.data;
    // Waiting for a slow reader is no fault of the operator's.
    const operator = Atomics.exchange(activity, Activity.OPERATOR, 0);
    for (
      let holder = Atomics.compareExchange(outputLock, 0, 0, index + 1);
      holder !== 0;
      holder = Atomics.compareExchange(outputLock, 0, 0, index + 1)
    ) {
      Atomics.wait(outputLock, 0, holder);
    }
    try {
      for (let written = 0; written < bytes.length; ) {
        const count = this.writeSome(DESCRIPTORS[stream], bytes.subarray(written));
        written += count;
        printedBytes[DESCRIPTORS[stream] - 1] += count;
      }
    } finally {
      releaseOutputLock(outputLock, index);
      activity[Activity.OPERATOR] = operator;
    }
  }

  private writeSome(descriptor: number, bytes: Uint8Array): number {
    try {
      return writeSync(descriptor, bytes);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      Atomics.wait(this.data.outputLock, 0, this.data.index + 1, 1);
      return 0;
    }
  }
}

/** Also called by the host for a thread that died holding the lock. */
export function releaseOutputLock(lock: Int32Array, thread: number): void {
  Atomics.compareExchange(lock, 0, thread + 1, 0);
  Atomics.notify(lock, 0);
}
