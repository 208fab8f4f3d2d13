import type { Plan } from './plan.js';

export interface JobIdentity {
  jobId: string;
  /** The id of the first job in the chain of restores that led here. */
  lineageId: string;
  /** Earlier runs that are known to be over. */
  abandonedJobIds: string[];
}

/** What is fixed at submission, and the same for every task and attempt. */
export interface JobSetup extends JobIdentity {
  plan: Plan;
  /** The graph as first built, to compare each rebuild with. */
  outline: string[];
  /** Each source's encoded splits, by operator id. They are dealt out in turn. */
  splits: Record<string, Uint8Array[]>;
  /** The local copy of each cached file, by name. */
  cachedFiles: Record<string, string>;
  spillFolder: string;
}
