/** A binary heap of items by time, in parallel arrays so that an entry is no object of its own. */
export class MinHeap<T> {
  private times: number[] = [];
  private items: T[] = [];
  private tags: number[] = [];

  get size(): number {
    return this.times.length;
  }

  /** These three describe the earliest entry, and need the heap not to be empty. */
  get time(): number {
    return this.times[0];
  }

  get item(): T {
    return this.items[0];
  }

  get tag(): number {
    return this.tags[0];
  }

  push(time: number, item: T, tag = 0): void {
    let at = this.times.length;
    while (at > 0 && this.times[(at - 1) >> 1] > time) {
      const parent = (at - 1) >> 1;
      this.place(at, this.times[parent], this.items[parent], this.tags[parent]);
      at = parent;
    }
    this.place(at, time, item, tag);
  }

  pop(): void {
    const { times, items, tags } = this;
    const time = times.pop() as number;
    const item = items.pop() as T;
    const tag = tags.pop() as number;
    if (times.length === 0) return;
    let at = 0;
    for (let child = 1; child < times.length; child = at * 2 + 1) {
      if (child + 1 < times.length && times[child + 1] < times[child]) child++;
      if (times[child] >= time) break;
      this.place(at, times[child], items[child], tags[child]);
      at = child;
    }
    this.place(at, time, item, tag);
  }

  clear(): void {
    [this.times, this.items, this.tags] = [[], [], []];
  }

  private place(at: number, time: number, item: T, tag: number): void {
    this.times[at] = time;
    this.items[at] = item;
    this.tags[at] = tag;
  }
}
