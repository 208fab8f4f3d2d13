// The twin of bench/flink/DiskState.java. Arguments: records, keys, and the bytes of each key's value, or 0 to count.
import { randomFillSync } from 'node:crypto';
import { type Collector, defineJob, RichFlatMapFunction, type ValueState, ValueStateDescriptor } from 'tamias';

/** Stores random bytes for each record, and reports for key 7 how many it had stored before. */
class Replace extends RichFlatMapFunction<number, [number, number]> {
  private stored!: ValueState<Uint8Array>;
  private readonly noise = randomFillSync(new Uint8Array(1 << 24));

  constructor(private readonly bytes: number) {
    super();
  }

  override open(): void {
    this.stored = this.getRuntimeContext().getState(new ValueStateDescriptor('stored'));
  }

  flatMap(key: number, out: Collector<[number, number]>): void {
    const before = this.stored.value()?.length ?? 0;
    const from = Math.floor(Math.random() * (this.noise.length - this.bytes));
    this.stored.update(this.noise.subarray(from, from + this.bytes));
    if (key === 7) out.collect([key, before]);
  }
}

export default defineJob((env, params) => {
  const [records, keyCount, bytes] = params.args.map(Number);
  env.enableCheckpointing('10 s');
  // The factor is a prime, so each round of `keyCount` records has every key once.
  const keys = env.fromSequence(0, records - 1).map((index) => (index * 48271) % keyCount);
  if (bytes > 0)
    keys
      .keyBy((key) => key)
      .flatMap(new Replace(bytes))
      .print();
  else
    keys
      .map((key) => [key, 1])
      .keyBy((count) => count[0])
      .sum(1)
      .filter((count) => count[0] === 7)
      .print();
});
