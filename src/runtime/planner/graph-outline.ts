import type { GraphNode, JobGraph } from '../../api/graph.js';
import { TamiasError } from '../../core/errors.js';

function outlineNode({
  name,
  spec,
  uid,
  parallelism,
  maxParallelism,
  inputs,
  chaining,
  deadLetters,
}: GraphNode): string {
  const reads = inputs.map(({ from, partitioning, sideOutput }) =>
    [`#${from.index + 1}`, partitioning?.ship, sideOutput].filter(Boolean).join(' '),
  );
  const window = spec.kind === 'window' ? JSON.stringify(spec.assigner.shape) : undefined;
  const details = Object.entries({
    uid,
    parallelism,
    maxParallelism,
    chaining,
    deadLetters,
    window,
    reads: reads.join(' + '),
  })
    .filter(([, value]) => value)
    .map(([key, value]) => `${key} ${value}`);
  return `"${name}" (${[spec.kind, ...details].join(', ')})`;
}

/** One line per operator, holding all that must be the same in every evaluation of a job. */
export function outlineGraph(graph: JobGraph): string[] {
  return graph.nodes.map(outlineNode);
}

export function requireSameGraph(planned: string[], graph: JobGraph): void {
  const rebuilt = outlineGraph(graph);
  for (let i = 0; i < Math.max(planned.length, rebuilt.length); i++) {
    if (planned[i] === rebuilt[i]) continue;
    throw new TamiasError(
      'GRAPH_CHANGED',
      `The job built a different graph when evaluated again: operator #${i + 1} was ${planned[i] ?? 'absent'}, and is now ${rebuilt[i] ?? 'absent'}.`,
      {
        hint: "Every subtask runs the job function. Wrap what varies, such as time or chance, in env.once('name', () => …).",
      },
    );
  }
}
