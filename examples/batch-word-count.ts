// The word count in batch mode: each word comes out once, with its total, and the input may be larger than memory.
//   bin/flink run -p 2 examples/batch-word-count.ts --input README.md
import { defineJob, RuntimeExecutionMode } from 'tamias';

export default defineJob((env, params) => {
  env.setRuntimeMode(RuntimeExecutionMode.BATCH);

  env
    .readTextFile(params.getRequired('input'))
    .flatMap<[string, number]>((line, out) => {
      for (const word of line.toLowerCase().match(/[\p{L}\p{M}\p{N}_]+/gu) ?? []) out.collect([word, 1]);
    })
    .groupBy(0)
    .sum(1)
    .print();

  env.execute('Batch word count');
});
