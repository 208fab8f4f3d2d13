import type { JobReport, Throughput } from '../../src/core/job-details.js';

/** Tasks report this often, so the records of the last moment are not all in. */
const REPORT_LAG_MS = 600;

/** Records per second at the middle of each step, up to now or to the job's end. */
export function ratesOf({ startedAt, stepMs, records }: Throughput, { job, now }: JobReport): [number, number][] {
  const end = job.endTime ?? now - REPORT_LAG_MS;
  return records.flatMap((count, step): [number, number][] => {
    const start = startedAt + step * stepMs;
    const length = Math.min(stepMs, end - start);
    const isWhole = length === stepMs;
    // A last sliver says little, unless it is all there is.
    if (!isWhole && !(job.endTime && length > (step === 0 ? 0 : stepMs / 2))) return [];
    return [[start + length / 2, (count * 1000) / length]];
  });
}
