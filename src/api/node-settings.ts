import { TamiasError } from '../core/errors.js';
import { checkParallelism, type GraphNode } from './graph.js';

// Shared by operators and sinks, which have these setters in common but no common base.

export function setUid(node: GraphNode, uid: string): void {
  if (typeof uid !== 'string' || uid === '') throw new TamiasError('BAD_JOB', 'A uid must be text, and not empty.');
  const owner = node.graph.nodes.find((other) => other !== node && other.uid === uid);
  if (owner) {
    throw new TamiasError('BAD_JOB', `The uid "${uid}" already belongs to the operator "${owner.name}".`, {
      hint: 'Give each operator its own uid.',
    });
  }
  node.uid = uid;
}

export function setParallelism(node: GraphNode, parallelism: number): void {
  node.parallelism = checkParallelism('parallelism', parallelism);
  if (node.nonParallel && parallelism > 1) {
    throw new TamiasError('BAD_JOB', `"${node.name}" cannot run in parallel, so its parallelism must be 1.`, {
      hint: 'Set the parallelism on the operators after it.',
    });
  }
}

export function setMaxParallelism(node: GraphNode, maxParallelism: number): void {
  node.maxParallelism = checkParallelism('max parallelism', maxParallelism);
}
