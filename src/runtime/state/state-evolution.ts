import { messageOf, TamiasError } from '../../core/errors.js';
import type { StateDeclaration } from './state-table.js';
import type { AnyDescriptor } from './state-views.js';

/** Applies `change` to each item of a stored value of the given kind. */
export function mapItems(kind: string, stored: unknown, change: (item: unknown) => unknown): unknown {
  if (kind === 'list') return (stored as unknown[]).map((item) => change(item));
  if (kind !== 'map') return change(stored);
  return new Map([...(stored as Map<unknown, unknown>)].map(([key, item]) => [key, change(item)]));
}

/** How to bring a stored item up to the descriptor's version; undefined if it is there already. Throws if it cannot. */
export function migrationFor(
  stored: StateDeclaration,
  wanted: StateDeclaration,
  { options }: AnyDescriptor,
): ((item: unknown) => unknown) | undefined {
  const refuse = (problem: string, hint: string): never => {
    throw new TamiasError('INCOMPATIBLE_STATE', `The state "${wanted.name}" ${problem}.`, { hint });
  };
  if (stored.kind !== wanted.kind) {
    refuse(
      `is ${stored.kind} state, but is asked for as ${wanted.kind} state`,
      'Keep its kind, or give the new state another name.',
    );
  }
  if (stored.version === wanted.version) return undefined;
  const versions = `was saved in version ${stored.version}, and the job has version ${wanted.version}`;
  if (stored.version > wanted.version) refuse(versions, 'Run the newer job, or restore an older savepoint.');
  if (!options.migrate) refuse(versions, 'Give its descriptor a migrate(old, fromVersion) function.');
  return (item) => {
    try {
      const migrated = options.migrate?.(item, stored.version);
      if (migrated === undefined && item !== undefined) throw new Error('it returned nothing');
      return migrated;
    } catch (error) {
      return refuse(
        `could not be migrated: ${messageOf(error)}`,
        'Fix its migrate function. The snapshot is unchanged.',
      );
    }
  };
}
