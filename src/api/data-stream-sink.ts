import type { GraphNode } from './graph.js';
import { setMaxParallelism, setParallelism, setUid } from './node-settings.js';

/** The end of a stream. Its setters mean what those of an operator mean. */
export class DataStreamSink {
  /** @internal */
  constructor(private readonly node: GraphNode) {}

  name(name: string): this {
    this.node.name = name;
    return this;
  }

  uid(uid: string): this {
    setUid(this.node, uid);
    return this;
  }

  setParallelism(parallelism: number): this {
    setParallelism(this.node, parallelism);
    return this;
  }

  setMaxParallelism(maxParallelism: number): this {
    setMaxParallelism(this.node, maxParallelism);
    return this;
  }

  startNewChain(): this {
    this.node.chaining = 'head';
    return this;
  }

  disableChaining(): this {
    this.node.chaining = 'never';
    return this;
  }

  slotSharingGroup(group: string): this {
    this.node.slotGroup = group;
    return this;
  }
}
