import { type Job, StreamExecutionEnvironment } from '../../api/environment.js';
import { JobGraph } from '../../api/graph.js';
import { Params } from '../../api/params.js';
import { builtInSources } from '../../connectors/built-in-sources.js';

/** @param constants The plan's results of `env.once`; none in the evaluation that makes the plan. */
export async function evaluateJob(
  job: Job,
  args: readonly string[],
  constants: Record<string, string> = {},
): Promise<JobGraph> {
  const graph = new JobGraph({ ...constants });
  await job(new StreamExecutionEnvironment(graph, builtInSources), new Params(args));
  graph.seal();
  return graph;
}
