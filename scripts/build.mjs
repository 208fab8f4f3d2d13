// Bundles each entry point into dist/, and writes the type declarations.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const { version, dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

function currentCommit() {
  try {
    return execFileSync('git', ['rev-parse', '--short', 'HEAD'], { encoding: 'utf8', stdio: 'pipe' }).trim();
  } catch {
    return 'unknown';
  }
}

// Every command loads these, and one file starts much faster than their hundred.
const BUNDLED = ['@oclif/core', 'fastest-levenshtein'];

const common = {
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  outdir: 'dist',
  logLevel: 'warning',
  // Bundling turns constants into variables, which V8 cannot fold; this puts their values back in place.
  minifySyntax: true,
  external: [...Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)), 'typescript'],
  define: { BUILD_VERSION: JSON.stringify(version), BUILD_COMMIT: JSON.stringify(currentCommit()) },
};

async function buildWeb() {
  const { metafile } = await build({
    entryPoints: { app: 'web/main.tsx', index: 'web/index.html', icon: 'web/icon.svg' },
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    minify: true,
    metafile: true,
    format: 'esm',
    target: 'es2022',
    outdir: 'dist/web',
    logLevel: 'warning',
  });
  // The bundled packages are not installed with tamias, so their licences travel with the bundle.
  const folders = Object.keys(metafile.inputs).flatMap(
    (path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [],
  );
  const notices = [...new Set(folders)].map((folder) => {
    const name = readdirSync(folder).find((file) => /^licen[sc]e/i.test(file));
    return `${folder.split('node_modules/').at(-1)}\n\n${readFileSync(`${folder}/${name}`, 'utf8')}`;
  });
  writeFileSync('dist/web/LICENSES.txt', notices.join('\n\n'));
}

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  buildWeb(),
  // The library's two entries share their classes.
  build({ ...common, entryPoints: { index: 'src/index.ts', testing: 'src/testing/index.ts' }, splitting: true }),
  build({
    ...common,
    entryPoints: { cli: 'src/commands/index.ts', children: 'src/control/child-processes.ts' },
    splitting: true,
    banner: {
      js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
    },
  }),
  build({
    ...common,
    entryPoints: {
      master: 'src/runtime/master/detached-main.ts',
      host: 'src/runtime/host/host-main.ts',
      thread: 'src/runtime/host/thread-main.ts',
      gateway: 'src/gateway/gateway-main.ts',
    },
  }),
]);
if (!process.argv.includes('--no-types'))
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
