// A slow keyed count that says when its records start to flow. Arguments: records per second, and how many times to throw.
import { DataGeneratorSource, defineJob, RichMapFunction } from 'tamias';

type Count = [key: number, count: number];

class Stopwatch extends RichMapFunction<Count, Count> {
  private flowingSince = 0;

  constructor(private readonly failures: number) {
    super();
  }

  map(count: Count): Count {
    const task = this.getRuntimeContext();
    if (task.getIndexOfThisSubtask() !== 0) return count;
    const now = Date.now();
    if (this.flowingSince === 0) {
      this.flowingSince = now;
      console.log(`flowing ${now}`);
    }
    if (task.getAttemptNumber() < this.failures && now - this.flowingSince > 2500) {
      console.log(`throwing ${now}`);
      throw new Error('planned failure');
    }
    return count;
  }
}

export default defineJob((env, params) => {
  const [recordsPerSecond, failures] = params.args.map(Number);
  env.enableCheckpointing('1 s');
  env
    .fromSource(new DataGeneratorSource((index): Count => [index % 20, 1], { recordsPerSecond }))
    .uid('numbers')
    .keyBy(0)
    .sum(1)
    .uid('counts')
    .map(new Stopwatch(failures))
    .addSink(() => {});
});
