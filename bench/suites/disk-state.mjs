import assert from 'node:assert/strict';
import { withPeakMemory } from '../support/measure.mjs';

const SETTINGS = ['-Dstate.backend.type=rocksdb', '-Dexecution.checkpointing.incremental=true'];
const VALUE_BYTES = 4096;

const samplesIn = (text) => text.match(/\(7,\d+\)$/gm) ?? [];

/**
 * Our whole command against Flink's own job runtime on a warm cluster, once each. `--records` scales it: the default
 * gives 5 million counters and 4 GB of values, which need about 25 GB of disk with their checkpoints.
 */
export default async function diskState({ tamias, startFlink, report, records }) {
  const flink = await startFlink('4g');
  const onFlink = (...args) => flink.cli('run', ...SETTINGS, '-p', 2, '-c', 'DiskState', flink.jar, ...args);
  await onFlink(400_000, 1000, 0);

  const compare = async (name, args, timeTarget, memoryTarget) => {
    const { child, done } = tamias.start('run', ...SETTINGS, '-p', 2, tamias.job('disk-state'), ...args);
    const ours = await withPeakMemory([child.pid], done);
    const before = flink.printed().length;
    const flinks = await withPeakMemory(flink.pids('taskexecutor'), onFlink(...args));
    assert.notDeepEqual(samplesIn(ours.stdout), [], `${name}: nothing was printed`);
    assert.deepEqual(samplesIn(ours.stdout), samplesIn(flink.printed().slice(before)), `${name}: the results differ`);
    report.versusFlink(name, ours.ms, Number(/Job Runtime: (\d+)/.exec(flinks.stdout)[1]), timeTarget);
    report.versusFlink(`${name}, peak memory`, ours.peakMb, flinks.peakMb, { unit: 'MB', ...memoryTarget });
  };
  const counters = Math.ceil(records / 8);
  await compare(`${counters.toLocaleString('en')} counters on disk`, [counters * 3, counters, 0], { atLeast: 1 }, {});
  const values = Math.ceil((records / 40_000_000) * 2 ** 20);
  const size = `${Math.round((values * VALUE_BYTES) / 2 ** 20).toLocaleString('en')} MB`;
  await compare(`${size} of values on disk`, [Math.ceil(values * 1.5), values, VALUE_BYTES], {}, { under: 1024 });
}
