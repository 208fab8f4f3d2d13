import type { GraphNode } from '../../api/graph.js';
import { murmur128 } from '../../core/murmur128.js';

export function idOfUid(uid: string): string {
  return murmur128(Buffer.from(uid)).toString('hex');
}

function generateId(position: number, inputIds: string[]): string {
  const seed = Buffer.alloc(4);
  seed.writeInt32LE(position);
  const id = murmur128(seed);
  for (const inputId of inputIds) {
    for (const [i, byte] of Buffer.from(inputId, 'hex').entries()) id[i] = (id[i] * 37) ^ byte;
  }
  return id.toString('hex');
}

/**
 * Without a uid, an id comes from the operator's breadth-first position and the ids of its inputs.
 * That is Flink's id for a graph with no chains, so neither chaining nor parallelism can move state.
 */
export function assignOperatorIds(nodes: GraphNode[]): string[] {
  const ids: string[] = [];
  const queue = nodes.filter((node) => node.inputs.length === 0);
  const queued = new Set(queue);
  let position = 0;
  for (const node of queue) {
    const inputIds = node.inputs.map((edge) => ids[edge.from.index]);
    if (node.uid === undefined && inputIds.some((id) => id === undefined)) {
      // Its slower input will queue it again.
      queued.delete(node);
      continue;
    }
    ids[node.index] = node.uid === undefined ? generateId(position, inputIds) : idOfUid(node.uid);
    position++;
    for (const next of nodes) {
      if (queued.has(next) || !next.inputs.some((edge) => edge.from === node)) continue;
      queued.add(next);
      queue.push(next);
    }
  }
  return ids;
}
