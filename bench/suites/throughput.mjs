import assert from 'node:assert/strict';
import { join } from 'node:path';
import { repeat, withPeakMemory } from '../support/measure.mjs';
import { writeWords } from '../support/words.mjs';

const resultsIn = (text) => (text.match(/\(.*\)$/gm) ?? []).sort();

/** Our whole command against Flink's own job runtime on a warm cluster; the best round of each. */
export default async function throughput({ tamias, startFlink, report, folder, records, rounds }) {
  const text = join(folder, 'words');
  writeWords(text, records);
  const flink = await startFlink('4g');
  const runOnFlink = async (...args) => {
    const before = flink.printed().length;
    const { stdout, peakMb } = await withPeakMemory(
      flink.pids(),
      flink.cli('run', '-p', 2, '-c', 'Baseline', flink.jar, ...args),
    );
    return { ms: Number(/Job Runtime: (\d+)/.exec(stdout)[1]), peakMb, stdout: flink.printed().slice(before) };
  };
  const runHere = (name, ...args) => {
    const { child, done } = tamias.start('run', '-p', 2, '-c', name, tamias.job('baseline'), ...args);
    return withPeakMemory([child.pid], done);
  };
  await runOnFlink('keys', 2_000_000, 1000);

  const workloads = [
    { args: ['words', text], atLeast: 1.5 },
    { args: ['keys', records, 1_000_000], atLeast: 3 },
    { args: ['windows', records], atLeast: 1.5 },
  ];
  for (const { args, atLeast } of workloads) {
    const pairs = await repeat(rounds, async () => [await runHere(...args), await runOnFlink(...args)]);
    for (const [ours, flinks] of pairs) {
      assert.notDeepEqual(resultsIn(ours.stdout), [], `${args[0]} printed nothing; use more records`);
      assert.deepEqual(resultsIn(ours.stdout), resultsIn(flinks.stdout), `The results of ${args[0]} differ`);
    }
    const least = (field) => [0, 1].map((engine) => Math.min(...pairs.map((pair) => pair[engine][field])));
    report.versusFlink(`\`${args[0]}\``, ...least('ms'), { atLeast });
    report.versusFlink(`\`${args[0]}\`, peak memory`, ...least('peakMb'), { unit: 'MB' });
  }
}
