import { type Counter, defineJob, type Histogram, RichMapFunction } from 'tamias';

class Measure extends RichMapFunction<number, number> {
  private seen!: Counter;
  private sizes!: Histogram;

  open() {
    const group = this.getRuntimeContext().getMetricGroup();
    this.seen = group.counter('seen');
    this.sizes = group.addGroup('orders').histogram('size');
    group.gauge('queue depth', () => 7);
    group.gauge('broken', () => Number.NaN);
  }

  map(value: number) {
    this.seen.inc();
    this.sizes.update(value);
    return value;
  }
}

// Reads numbers from a socket. Those up to 10 go to the first subtask of "Measure it", the others to the second.
export default defineJob((env, params) => {
  env.setParallelism(2);
  env.enableCheckpointing(100);
  env
    .socketTextStream('127.0.0.1', params.getNumber('port'))
    .partitionCustom(
      (value) => (value <= 10 ? 0 : 1),
      (line) => Number(line),
    )
    .map((line) => Number(line))
    .name('Parse')
    .map(new Measure())
    .name('Measure it')
    .filter((value) => value % 2 === 0)
    .name('Even')
    .print();
  env.execute(params.get('name', 'measured'));
});
