import { readFileSync } from 'node:fs';
import { Configuration } from '../../src/core/config/configuration.js';
import { DataGeneratorSource } from '../../src/index.js';
import { evaluateJob } from '../../src/runtime/host/evaluate-job.js';
import { planJob } from '../../src/runtime/planner/planner.js';

/** The cases of one operation in test/vectors, which were recorded from Apache Flink 1.20 and 2.2. */
export function vectors(file, op = undefined) {
  const { cases } = JSON.parse(readFileSync(new URL(`../vectors/${file}.json`, import.meta.url), 'utf8'));
  const chosen = cases.filter((vector) => op === undefined || vector.op === op);
  if (chosen.length === 0) throw new Error(`${file} has no ${op} cases`);
  return chosen;
}

/** What either release accepts; where both do, what 2.2 says. Undefined if both refuse. */
export function accepted({ expect, expect2_2 }) {
  return [expect2_2, expect].find((outcome) => outcome && !outcome.error && !outcome.absent);
}

export const layer = (level, values = {}) => ({ level, origin: level, values });

function addNode(env, node, streams, previous) {
  if (node.kind === 'source') return env.fromSource(new DataGeneratorSource(Number, { count: 1 }));
  if (node.kind === 'nonParallelSource') return env.fromElements(1);
  const [first, ...others] = node.from?.map((name) => streams.get(name)) ?? [previous];
  const merged = others.length > 0 ? first.union(...others) : first;
  const input =
    node.via === 'keyBy' ? merged.keyBy(Number) : node.via ? merged[node.via.replace('pipelinedR', 'r')]() : merged;
  return node.kind === 'sink' ? input.addSink(Number) : input[node.kind](Number);
}

/** Plans the graph that a vector describes. */
export async function planOf({ nodes, config, envParallelism, envMaxParallelism }, flags = {}) {
  const graph = await evaluateJob((env) => {
    if (envParallelism !== undefined) env.setParallelism(envParallelism);
    if (envMaxParallelism !== undefined) env.setMaxParallelism(envMaxParallelism);
    const streams = new Map();
    for (const node of nodes) {
      const stream = addNode(env, node, streams, [...streams.values()].at(-1)).name(node.name);
      streams.set(node.name, stream);
      if (node.uid !== undefined) stream.uid(node.uid);
      if (node.parallelism !== undefined) stream.setParallelism(node.parallelism);
      if (node.maxParallelism !== undefined) stream.setMaxParallelism(node.maxParallelism);
      if (node.slotSharingGroup) stream.slotSharingGroup(node.slotSharingGroup);
      if (node.disableChaining) stream.disableChaining();
      if (node.startNewChain) stream.startNewChain();
    }
  }, []);
  return planJob(graph, new Configuration([layer('file', config), layer('flag', flags), graph.config]), 'job').plan;
}
