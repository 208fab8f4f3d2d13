import type { TimeDomain } from '../../api/time.js';
import { expectChanges, opaque } from '../../core/compiler-hints.js';
import { TamiasError } from '../../core/errors.js';
import type { KeyedBackend } from '../state/keyed-backend.js';
import { type DueTimers, TimerQueue, timerTable } from '../state/timer-queue.js';
import { WindowEndQueue } from '../state/window-end-queue.js';
import type { OperatorContext } from './operator.js';

export type TimerCallback = (domain: TimeDomain, time: number, namespace: number) => void;

/**
 * A keyed operator's timers. The task fires them one by one, so that it can yield, and checkpoint, among a million.
 * The watermark goes downstream only when all that it made due have fired.
 */
export class Timers {
  watermark = -Infinity;
  /** Whether the task should call `fireDue`. */
  hasDue = false;
  private watermarkIsHeld = false;
  private processingTimeDue = -Infinity;
  private alarm: { time: number; cancel: () => void } | undefined = undefined;
  private readonly queues: Record<TimeDomain, DueTimers>;
  private readonly backend: KeyedBackend;

  /**
   * @param lagMs How long after its time a processing-time timer fires.
   * @param windowEndsIn The domain, if any, whose only timers are those of a `WindowEndQueue`.
   */
  constructor(
    private readonly context: OperatorContext,
    onTimer: TimerCallback,
    private readonly lagMs = 0,
    windowEndsIn?: TimeDomain,
  ) {
    this.backend = context.keyed as KeyedBackend;
    const queue = (domain: TimeDomain): DueTimers => {
      const fire = opaque(onTimer.bind(undefined, domain));
      if (domain !== windowEndsIn) return new TimerQueue(this.backend, `$${domain}-timers`, fire);
      timerTable(this.backend, `$${domain}-timers`).clear();
      return new WindowEndQueue(this.backend, fire);
    };
    this.queues = { event: queue('event'), processing: queue('processing') };
    expectChanges(this, 'watermark', 'hasDue');
    this.setAlarm();
  }

  isEmpty(domain: TimeDomain): boolean {
    return this.queues[domain].earliest === undefined;
  }

  register(domain: TimeDomain, time: number, namespace = 0): void {
    // A batch key's time is over: a timer that sets its successor would otherwise never let it end.
    if (domain === 'processing' && this.context.settings.batch && this.watermark === Infinity) return;
    this.queueFor(domain, time).register(time, namespace);
    if (domain === 'processing') this.setAlarm();
  }

  delete(domain: TimeDomain, time: number, namespace = 0): void {
    this.queueFor(domain, time).delete(time, namespace);
  }

  advanceWatermark(time: number): void {
    this.watermark = time;
    const { earliest } = this.queues.event;
    if (earliest !== undefined && earliest <= time) this.hasDue = this.watermarkIsHeld = true;
    else if (!this.watermarkIsHeld) this.context.downstream.watermark(time);
  }

  /** Fires timers until none is due, or until `mustPause` says so after one. */
  fireDue(mustPause: () => boolean): void {
    const { event, processing } = this.queues;
    if (this.watermarkIsHeld) {
      while (event.fireNext(this.watermark)) if (mustPause()) return;
      this.watermarkIsHeld = false;
      this.context.downstream.watermark(this.watermark);
    }
    while (processing.fireNext(this.processingTimeDue)) if (mustPause()) return;
    this.hasDue = false;
    this.processingTimeDue = -Infinity;
    this.setAlarm();
  }

  /** Lets a record go ahead of other keys' due timers: its own key's fire first, so its state is as it would be. */
  catchUpCurrentKey(): void {
    if (this.watermarkIsHeld) while (this.queues.event.fireForCurrentKey(this.watermark));
    while (this.queues.processing.fireForCurrentKey(this.processingTimeDue));
  }

  /** In batch mode, time ends with each key and starts afresh for the next. */
  finishCurrentKey(): void {
    const { event, processing } = this.queues;
    if (event.earliest === undefined && processing.earliest === undefined) return;
    this.watermark = Infinity;
    while (event.fireNext(Infinity) || processing.fireNext(Infinity));
    this.watermark = -Infinity;
  }

  private queueFor(domain: TimeDomain, time: number): DueTimers {
    if (typeof time !== 'number' || Number.isNaN(time)) {
      throw new TamiasError('BAD_INPUT', `A timer's time must be a number of milliseconds, not ${String(time)}.`);
    }
    if (this.backend.current.key === undefined)
      throw new TamiasError('BAD_JOB', 'A timer is set where there is no key.');
    return this.queues[domain];
  }

  private setAlarm(): void {
    const { earliest } = this.queues.processing;
    if (earliest === undefined || this.context.settings.batch || (this.alarm && this.alarm.time <= earliest)) return;
    const { clock } = this.context;
    this.alarm?.cancel();
    const cancel = clock.at(earliest + this.lagMs, () => {
      this.alarm = undefined;
      this.processingTimeDue = clock.now() - this.lagMs;
      this.hasDue = true;
    });
    this.alarm = { time: earliest, cancel };
  }
}
