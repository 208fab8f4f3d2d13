import { DataGeneratorSource, defineJob, FileSink } from 'tamias';

// Numbers each key's records. `countedLines` in test/support/counter.ts says what must come out.
export default defineJob((env, params) => {
  const keys = params.getNumber('keys', 10);
  if (params.get('interval') !== 'none') env.enableCheckpointing(params.getNumber('interval', 50));
  const source = new DataGeneratorSource((index): [string, number] => [`key-${index % keys}`, 1], {
    count: params.getNumber('count', Infinity),
    recordsPerSecond: params.getNumber('rate', 2000),
  });
  const sink = FileSink.forRowFormat<[string, number]>(params.get('out', 'out'), ([key, count]) => `${key},${count}`);
  if (params.has('roll')) sink.withRollingPolicy({ rolloverInterval: params.getRequired('roll') });
  env
    .fromSource(source)
    .uid('numbers')
    .keyBy(0)
    .sum(1)
    .uid(params.get('uid', 'counts'))
    .sinkTo(sink.build())
    .uid('files');
  env.execute(params.get('name', 'counter'));
});
