import { Flags } from '@oclif/core';
import { Action } from './support/action.js';
import { clusterFlags } from './support/flags.js';
import { followLog } from './support/follow-log.js';

export class Log extends Action {
  static override summary = 'Show what a job has printed, and what has happened to it.';
  static override usage = 'log [OPTIONS] <job>';
  static override examples = ['<%= config.bin %> log -f "Word count"'];
  static override flags = {
    follow: Flags.boolean({ char: 'f', summary: 'Keep showing new lines until the job ends.' }),
    ...clusterFlags,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Log);
    this.allowPositionals(1);
    const cluster = await this.cluster(flags);
    await followLog(cluster, await this.jobId(cluster, 'Missing JobID. Specify a JobID to show its log.'), flags);
  }
}
