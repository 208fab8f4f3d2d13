import { TamiasError } from '../../core/errors.js';
import { type KeyGroupRange, keyGroupRange } from '../../core/key-groups.js';
import { flattenKey, keyHash } from '../../core/keys.js';
import type { OperatorSnapshot, StateInfo } from '../../core/snapshot.js';
import { type EntryWriter, readKeyedEntries, type SnapshotSource } from './entries.js';
import { CurrentKey, type StateDeclaration, StateTable } from './state-table.js';

export interface KeyedSnapshot {
  states: StateInfo[];
  /** Writes a little more. False once everything is written. */
  step(): boolean;
  abandon(): void;
}

/** All keyed state of one operator's subtask, on the heap. */
export class KeyedBackend {
  readonly current = new CurrentKey();
  readonly keyGroups: KeyGroupRange;
  private readonly tables = new Map<string, StateTable<unknown>>();

  /** @param oneKeyAtATime In batch mode, input is sorted by key. */
  constructor(
    subtask: number,
    parallelism: number,
    private readonly maxParallelism: number,
    private readonly oneKeyAtATime = false,
  ) {
    this.keyGroups = keyGroupRange(subtask, parallelism, maxParallelism);
  }

  /** The table of that name. If it was restored, its declaration is the stored one. */
  table<V>(declaration: StateDeclaration): StateTable<V> {
    let table = this.tables.get(declaration.name);
    if (!table) {
      table = new StateTable(declaration, this.current, this.oneKeyAtATime);
      this.tables.set(declaration.name, table);
    }
    return table as StateTable<V>;
  }

  allTables(): StateTable<unknown>[] {
    return [...this.tables.values()];
  }

  /** Windows and joins are left out: their entries lie under namespaces that only the records tell. */
  prefetch(hashes: Int32Array, from: number, to: number): void {
    for (const table of this.tables.values())
      if (table.declaration.kind !== 'internal') table.prefetch(hashes, from, to);
  }

  clear(): void {
    for (const table of this.tables.values()) table.clear();
  }

  /** Groups are recomputed from the keys, so the snapshot may have had any max parallelism. */
  async restore(source: SnapshotSource, snapshot: OperatorSnapshot): Promise<void> {
    const [first, last] = this.keyGroups;
    const sameGroups = snapshot.maxParallelism === this.maxParallelism;
    for (const subtask of snapshot.subtasks) {
      const { keyed } = subtask;
      if (!keyed || (sameGroups && (keyed.keyGroups[0] > last || keyed.keyGroups[1] < first))) continue;
      const tables = new Map(keyed.states.map((info) => [info, this.restoredTable(info)]));
      let hash = 0;
      await readKeyedEntries(source, subtask, {
        wants: (key) => {
          hash = keyHash(key);
          return hash % this.maxParallelism >= first && hash % this.maxParallelism <= last;
        },
        visit: (state, key, namespace, value) => {
          this.current.select(flattenKey(key), hash);
          tables.get(state)?.set(namespace, value);
        },
      });
    }
    this.current.select(undefined, 0);
  }

  startSnapshot(writer: EntryWriter): KeyedSnapshot {
    const tables = this.allTables().filter((table) => table.size > 0);
    for (const [index, table] of tables.entries()) table.startSnapshot(writer, index);
    return {
      states: tables.map((table) => ({ ...table.declaration, entries: table.size })),
      step: () => tables.some((table) => table.continueSnapshot()),
      abandon: () => {
        for (const table of tables) table.endSnapshot();
      },
    };
  }

  /** A state is migrated when first asked for, so a subtask that never asked may have saved an older version. */
  private restoredTable({ entries: _, ...declaration }: StateInfo): StateTable<unknown> {
    const table = this.table(declaration);
    const { kind, version, ttl } = table.declaration;
    if (kind === declaration.kind && version === declaration.version && ttl === declaration.ttl) return table;
    throw new TamiasError(
      'INCOMPATIBLE_STATE',
      `Subtasks saved the state "${declaration.name}" in different versions.`,
      {
        hint: 'Restore once at the old parallelism, get the state in open(), and take a new savepoint.',
      },
    );
  }
}
