// Looks up country names in a file that is copied once, at submission, for every subtask and attempt.
//   bin/flink run examples/cached-lookup.ts
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { defineJob, RichMapFunction } from 'tamias';

class CountryName extends RichMapFunction<string, string> {
  private readonly names = new Map<string, string>();

  override async open(): Promise<void> {
    const table = await readFile(this.getRuntimeContext().getDistributedCache().getFile('countries'), 'utf8');
    for (const line of table.split(/\r?\n/)) {
      const [code, name] = line.split(',');
      this.names.set(code, name);
    }
  }

  map(code: string): string {
    return `${code}: ${this.names.get(code) ?? 'unknown'}`;
  }
}

export default defineJob((env) => {
  env.registerCachedFile(fileURLToPath(new URL('countries.csv', import.meta.url)), 'countries');
  env.fromElements('JP', 'DE', 'XX').map(new CountryName()).print();
  env.execute('Cached lookup');
});
