import type { IntervalJoinSpec } from '../../api/operator-specs.js';
import type { JoinContext } from '../../api/two-input-functions.js';
import { partitionPoint } from '../../core/search.js';
import type { KeyedBackend } from '../state/keyed-backend.js';
import type { StateTable } from '../state/state-table.js';
import { requireTimestamp, setAsideLate } from './event-time.js';
import { FunctionOperator, requireSynchronous } from './function-operator.js';
import type { OperatorContext } from './operator.js';
import { Timers } from './timers.js';

type Side = 0 | 1;
type Buffered = [timestamp: number, record: unknown];

/** Keeps each side's records, sorted by time under the side's number, for as long as a partner can still come. */
export class IntervalJoinOperator extends FunctionOperator {
  override readonly timers: Timers;
  private readonly buffers: StateTable<Buffered[]>;
  private readonly joinContext: JoinContext;
  /** For each side, where its partners lie relative to a record. */
  private readonly reach: [fromMs: number, toMs: number][];
  private leftTimestamp = 0;
  private rightTimestamp = 0;

  constructor(
    context: OperatorContext,
    private readonly spec: IntervalJoinSpec,
  ) {
    super(context, spec.fn);
    this.reach = [
      [spec.lowerMs, spec.upperMs],
      [-spec.upperMs, -spec.lowerMs],
    ];
    this.buffers = (context.keyed as KeyedBackend).table({ name: '$join-buffers', kind: 'internal', version: 0 });
    this.timers = new Timers(context, (_, time, side) => this.expire(time, side as Side));
    this.joinContext = {
      getLeftTimestamp: () => this.leftTimestamp,
      getRightTimestamp: () => this.rightTimestamp,
      getTimestamp: () => Math.max(this.leftTimestamp, this.rightTimestamp),
      output: (tag, value) => context.downstream.side(tag.id).push(value, this.collector.timestamp),
    };
  }

  process(value: unknown, timestamp: number | undefined): void {
    this.join(0, [requireTimestamp(timestamp), value]);
  }

  override processSecond(value: unknown, timestamp: number | undefined): void {
    this.join(1, [requireTimestamp(timestamp), value]);
  }

  private join(side: Side, arrival: Buffered): void {
    const [timestamp, value] = arrival;
    if (timestamp < this.timers.watermark) {
      setAsideLate(this.context, this.spec.lateOutputs[side], value, timestamp);
      return;
    }
    const own = this.buffers.get(side);
    if (own)
      own.splice(
        partitionPoint(own.length, (i) => own[i][0] <= timestamp),
        0,
        arrival,
      );
    else this.buffers.set(side, [arrival]);
    this.timers.register('event', timestamp + this.keepMs(side), side);

    const [fromMs, toMs] = this.reach[side];
    const others = this.buffers.get(1 - side) ?? [];
    const first = partitionPoint(others.length, (i) => others[i][0] < timestamp + fromMs);
    for (let i = first; i < others.length && others[i][0] <= timestamp + toMs; i++) {
      if (side === 0) this.emit(arrival, others[i]);
      else this.emit(others[i], arrival);
    }
  }

  private emit(left: Buffered, right: Buffered): void {
    [this.leftTimestamp, this.rightTimestamp] = [left[0], right[0]];
    this.collector.timestamp = Math.max(left[0], right[0]);
    requireSynchronous(this.fn.processElement(left[1], right[1], this.joinContext, this.collector), 'processElement');
  }

  private keepMs(side: Side): number {
    return Math.max(this.reach[side][1], 0);
  }

  private expire(time: number, side: Side): void {
    const buffer = this.buffers.get(side) ?? [];
    // Everything that the watermark has passed goes at once, so that a long buffer is not shifted for each timer.
    const limit = Math.max(time, this.timers.watermark) - this.keepMs(side);
    const expired = partitionPoint(buffer.length, (i) => buffer[i][0] <= limit);
    if (expired === buffer.length) this.buffers.delete(side);
    else if (expired > 0) buffer.splice(0, expired);
  }
}
