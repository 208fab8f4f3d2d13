// Counts words from a socket, and throws on the word "bug". The job restarts and keeps its counts.
//   nc -lk 9999
//   bin/flink run examples/socket-word-count.ts --port 9999
import { defineJob, RestartStrategies, Time } from 'tamias';

export default defineJob((env, params) => {
  env.enableCheckpointing('1 s');
  env.setRestartStrategy(RestartStrategies.fixedDelayRestart(3, Time.seconds(1)));

  env
    .socketTextStream(params.get('host', 'localhost'), params.getNumber('port', 9999))
    .uid('lines')
    .flatMap<[string, number]>((line, out) => {
      for (const word of line.split(/\s+/).filter(Boolean)) {
        if (word === 'bug') throw new Error('Found a bug');
        out.collect([word, 1]);
      }
    })
    .keyBy(([word]) => word)
    .sum(1)
    .uid('counts')
    .print();

  env.execute('Socket word count');
});
