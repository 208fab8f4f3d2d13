// Counts the words of a text file, a folder or a glob.
//   bin/flink run -p 2 examples/word-count.ts --input README.md [--output counts]
import { defineJob, FileSink } from 'tamias';

const WORD = /[\p{L}\p{M}\p{N}_]+/gu;

export default defineJob((env, params) => {
  env.enableCheckpointing('1 s');

  const counts = env
    .readTextFile(params.getRequired('input'))
    .uid('text')
    .flatMap<[string, number]>((line, out) => {
      for (const word of line.toLowerCase().match(WORD) ?? []) out.collect([word, 1]);
    })
    .keyBy(([word]) => word)
    .sum(1)
    .uid('counts');

  // A stream has no last word, so every word brings its count so far. For totals only, see batch-word-count.ts.
  if (params.has('output')) {
    const sink = FileSink.forRowFormat<[string, number]>(
      params.getRequired('output'),
      ([word, count]) => `${word},${count}`,
    );
    counts.sinkTo(sink.build()).uid('files');
  } else counts.print();

  env.execute('Word count');
});
