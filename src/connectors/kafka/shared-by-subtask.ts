import type { MaybePromise } from '../../core/promises.js';

export interface Lease<Resource> {
  resource: Resource;
  release(): Promise<void>;
}

/** One resource for each subtask attempt, known by its context, which is open while anyone holds it. */
export class SharedBySubtask<Context extends object, Resource extends { close(): MaybePromise<void> }> {
  private readonly held = new WeakMap<Context, { opening: Promise<Resource>; holders: number }>();

  constructor(private readonly open: (context: Context) => Promise<Resource>) {}

  async lease(context: Context): Promise<Lease<Resource>> {
    const entry = this.held.get(context) ?? { opening: this.open(context), holders: 0 };
    this.held.set(context, entry);
    entry.holders++;
    const resource = await entry.opening;
    let isReleased = false;
    const release = async () => {
      if (isReleased) return;
      isReleased = true;
      if (--entry.holders > 0) return;
      this.held.delete(context);
      await resource.close();
    };
    return { resource, release };
  }

  async using(context: Context, use: (resource: Resource) => MaybePromise<void>): Promise<void> {
    const { resource, release } = await this.lease(context);
    try {
      await use(resource);
    } finally {
      await release();
    }
  }
}
