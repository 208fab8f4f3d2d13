import { TamiasError } from '../../core/errors.js';
import type { OperatorContext } from './operator.js';

export function requireTimestamp(timestamp: number | undefined): number {
  if (timestamp !== undefined) return timestamp;
  throw new TamiasError('BAD_JOB', 'This operator works in event time, but the record has no timestamp.', {
    hint: 'Call assignTimestampsAndWatermarks before it, with a strategy that has withTimestampAssigner.',
  });
}

/** Sends a record that came too late to its side output, or counts it as dropped. */
export function setAsideLate(
  context: OperatorContext,
  tag: string | undefined,
  value: unknown,
  timestamp: number,
): void {
  if (tag === undefined) context.metrics.lateRecords++;
  else context.downstream.side(tag).push(value, timestamp);
}
