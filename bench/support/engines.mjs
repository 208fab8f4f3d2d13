import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run, start, until } from './measure.mjs';

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export class Tamias {
  constructor(folder) {
    this.home = join(folder, 'tamias');
  }

  job(name) {
    return inProject(`bench/jobs/${name}.ts`);
  }

  start(...args) {
    return start(inProject('bin/flink'), args, { env: { ...process.env, TAMIAS_HOME: this.home } });
  }

  cli(...args) {
    return this.start(...args).done;
  }
}

async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A standalone Flink 2.2 cluster with one TaskManager, and the jobs of bench/flink in one jar. */
export class Flink {
  static async start(folder, taskManagerMemory) {
    const flink = new Flink();
    flink.home = join(folder, `flink-${taskManagerMemory}`);
    flink.port = await freePort();
    flink.jar = join(flink.home, 'jobs.jar');
    const env = { ...process.env, FLINK_TM_MEMORY: taskManagerMemory };
    await run(inProject('scripts/flink-home.sh'), ['2.2', flink.home, flink.port, await freePort()], { env });
    const classes = join(flink.home, 'classes');
    mkdirSync(classes);
    const sources = readdirSync(inProject('bench/flink')).map((name) => inProject(`bench/flink/${name}`));
    await run('javac', ['-proc:none', '-cp', join(flink.home, 'lib/*'), '-d', classes, ...sources]);
    await run('jar', ['cf', flink.jar, '-C', classes, '.']);
    await flink.script('start-cluster.sh');
    await until(async () => (await flink.rest('/overview').catch(() => ({})))['slots-available'] > 0);
    return flink;
  }

  script(name, ...args) {
    return run(join(this.home, 'bin', name), args);
  }

  cli(...args) {
    return this.script('flink', ...args);
  }

  async rest(path) {
    return (await fetch(`http://127.0.0.1:${this.port}${path}`)).json();
  }

  /** The latest pid of each kind of daemon. */
  pids(kind = '') {
    const files = readdirSync(join(this.home, 'pid')).filter((name) => name.endsWith(`${kind}.pid`));
    return files.map((name) =>
      Number(
        readFileSync(join(this.home, 'pid', name), 'utf8')
          .trim()
          .split('\n')
          .at(-1),
      ),
    );
  }

  /** All that jobs have printed, which goes to the TaskManagers' files. */
  printed() {
    const files = readdirSync(join(this.home, 'log')).filter((name) => /taskexecutor.*\.out$/.test(name));
    return files.map((name) => readFileSync(join(this.home, 'log', name), 'utf8')).join('');
  }

  async stop() {
    await this.script('taskmanager.sh', 'stop-all');
    await this.script('jobmanager.sh', 'stop-all');
  }
}
