// Counts ticks on ten keys for ever, and writes every count to files exactly once.
//   bin/flink run examples/ticker.ts [--output ticks]
import { DataGeneratorSource, defineJob, FileSink } from 'tamias';

interface Tick {
  key: number;
  count: number;
}

export default defineJob((env, params) => {
  env.enableCheckpointing('1 s');

  const ticks = new DataGeneratorSource((index): Tick => ({ key: index % 10, count: 1 }), { recordsPerSecond: 1000 });
  const files = FileSink.forRowFormat<Tick>(params.get('output', 'ticks'), ({ key, count }) => `${key},${count}`);
  env.fromSource(ticks).uid('ticks').keyBy('key').sum('count').uid('counts').sinkTo(files.build()).uid('files');

  env.execute('Ticker');
});
