import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { freePorts } from '../../support/loopback.js';
import { launch, until } from '../../support/sandbox.js';
import { installed, killAndWait, scratchFolder } from './storage-servers.js';

const VERSION = '3.4.1';
const JARS = [
  ...['minicluster', 'api', 'runtime'].map((part) => ['org.apache.hadoop', `hadoop-client-${part}`, VERSION]),
  // The minicluster uses these without declaring them.
  ['javax.xml.bind', 'jaxb-api', '2.3.1'],
  ['org.mockito', 'mockito-core', '2.28.2'],
];

function mavenCommand(folder) {
  const coordinates = ([group, artifact, version]) =>
    `<groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version>`;
  const dependencies = JARS.map((jar) => `<dependency>${coordinates(jar)}</dependency>`).join('');
  writeFileSync(
    join(folder, 'pom.xml'),
    `<project><modelVersion>4.0.0</modelVersion>${coordinates(['tamias', 'hdfs', 1])}<dependencies>${dependencies}</dependencies></project>`,
  );
  return [
    'mvn',
    '-q',
    '-B',
    'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies',
    '-DoutputDirectory=jars',
  ];
}

/** The name service `mini`, whose first NameNode is the standby. */
export async function startHdfs() {
  const folder = await installed(`hadoop-${VERSION}`, mavenCommand);
  const data = scratchFolder('hdfs');
  const ports = await freePorts(4);
  const [rpc, http] = [0, 1].map((kind) => [0, 2].map((node) => `127.0.0.1:${ports[node + kind]}`));
  const program = fileURLToPath(new URL('hdfs-cluster.java', import.meta.url));
  const jvm = [
    '-Xmx512m',
    '-XX:+UseSerialGC',
    '-XX:TieredStopAtLevel=1',
    '--add-opens=java.base/java.lang=ALL-UNNAMED',
  ];
  const run = launch(
    'java',
    [...jvm, `-Djava.io.tmpdir=${data}`, '-cp', join(folder, 'jars/*'), program, data, ...ports],
    {
      cwd: data,
    },
  );
  let expected = 0;
  const obey = async (...orders) => {
    for (const order of orders) run.child.stdin.write(`${order}\n`);
    expected += orders.length;
    await until(() => {
      if (run.code !== undefined) throw new Error(`HDFS has ended:\n${run.stderr}`);
      return run.stdout.match(/^done$/gm)?.length > expected;
    }, 300_000);
  };
  await obey();
  return {
    rpc,
    http,
    /** The active NameNode's. */
    port: ports[3],
    root: `hdfs://${rpc[0]}`,
    config: (addresses = http.join(',')) => ({ 'hdfs.http-address': addresses }),
    /** The cluster as its own `hdfs-site.xml` would describe it. */
    properties: {
      'dfs.nameservices': 'mini',
      'dfs.ha.namenodes.mini': 'nn0,nn1',
      ...Object.fromEntries(rpc.map((address, node) => [`dfs.namenode.rpc-address.mini.nn${node}`, address])),
      ...Object.fromEntries(http.map((address, node) => [`dfs.namenode.http-address.mini.nn${node}`, address])),
    },
    obey,
    goAway: () => obey('stop 1'),
    comeBack: () => obey('start 1', 'activate 1'),
    async stop() {
      await killAndWait(run);
      rmSync(data, { recursive: true, force: true });
    },
  };
}
