// Measures tamias beside Apache Flink 2.2. Needs Linux, a JDK and micromamba.
// usage: npm run bench -- [suite…] [--records 40000000] [--rounds 3]
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { Flink, Tamias } from './support/engines.mjs';
import { Report } from './support/report.mjs';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { records: { type: 'string', default: '40000000' }, rounds: { type: 'string', default: '3' } },
});
const known = readdirSync(new URL('suites', import.meta.url)).map((name) => basename(name, '.mjs'));
if (positionals.some((name) => !known.includes(name))) {
  console.error(`The suites are ${known.join(', ')}.`);
  process.exit(1);
}

const report = new Report();
for (const name of positionals.length > 0 ? positionals : known) {
  const folder = mkdtempSync(join(tmpdir(), 'bench-'));
  const clusters = [];
  const startFlink = async (memory) => clusters[clusters.push(await Flink.start(folder, memory)) - 1];
  try {
    const { default: suite } = await import(`./suites/${name}.mjs`);
    await suite({
      tamias: new Tamias(folder),
      startFlink,
      report,
      folder,
      records: Number(values.records),
      rounds: Number(values.rounds),
    });
  } finally {
    for (const cluster of clusters) await cluster.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}
console.log(`\n${report.misses === 0 ? 'Every target is met.' : `Targets missed: ${report.misses}.`}`);
