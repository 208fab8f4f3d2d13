import type { Codec } from '../../../core/codec/codec.js';
import type { ScratchFile } from '../../../core/file-system.js';
import { KeyedBackend, type TimerIndex } from '../keyed-backend.js';
import type { StateDeclaration, StateTable, TablePlace } from '../state-table.js';
import { DiskTable } from './disk-table.js';
import { EntryLog } from './entry-log.js';
import { PageFile } from './page-file.js';
import { SpillingTimerIndex } from './spilling-timer-index.js';
import { WriteBackCache } from './write-back-cache.js';

const MAX_CHUNK_BYTES = 256 * 1024;
/** Each time domain keeps one timer in memory for this many bytes of cache. */
const CACHE_BYTES_PER_TIMER = 256;
const MIN_TIMERS = 16;

export interface DiskOptions {
  cacheBytes: number;
  codec: Codec;
  openFile(): ScratchFile;
  /** Fails the task. The record in hand is not to blame for the disk or for another key's value, and catching is no cure. */
  fail(error: unknown): void;
}

/** All keyed state of one operator's subtask, in one local file. */
export class DiskBackend extends KeyedBackend {
  private readonly file: PageFile;
  private readonly cache: WriteBackCache;

  constructor(
    subtask: number,
    parallelism: number,
    maxParallelism: number,
    private readonly options: DiskOptions,
  ) {
    super(subtask, parallelism, maxParallelism);
    this.cache = new WriteBackCache(this.current, options.cacheBytes, options.fail);
    const open = this.fatal(options.openFile);
    this.file = new PageFile(() => {
      const file = open();
      return {
        read: this.fatal(file.read.bind(file)),
        write: this.fatal(file.write.bind(file)),
        close: () => file.close(),
      };
    });
  }

  override createTimerIndex(): TimerIndex {
    return new SpillingTimerIndex(this.file, Math.max(this.options.cacheBytes / CACHE_BYTES_PER_TIMER, MIN_TIMERS));
  }

  override close(): void {
    this.file.close();
  }

  protected override createTable(declaration: StateDeclaration, place: TablePlace): StateTable<unknown> {
    const { cache, options } = this;
    const log = new EntryLog(this.file, Math.min(options.cacheBytes, MAX_CHUNK_BYTES));
    return new DiskTable(declaration, place, { codec: options.codec, log, cache });
  }

  private fatal<Args extends unknown[], Result>(action: (...args: Args) => Result): (...args: Args) => Result {
    return (...args) => {
      try {
        return action(...args);
      } catch (error) {
        this.options.fail(error);
        throw error;
      }
    };
  }
}
