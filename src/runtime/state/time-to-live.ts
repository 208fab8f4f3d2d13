import type { Clock } from '../../core/clock.js';
import type { EntryAddress, StateTable } from './state-table.js';
import type { Lifetime } from './state-views.js';

export type Stamped = [item: unknown, updatedAt: number];

export function expiring(ttl: { ms: number; refreshOnRead: boolean }, clock: Clock): Required<Lifetime> {
  return {
    wrap: (item): Stamped => [item, clock.now()],
    unwrap: (stored) => {
      if (ttl.refreshOnRead) (stored as Stamped)[1] = clock.now();
      return (stored as Stamped)[0];
    },
    isExpired: (stored) => (stored as Stamped)[1] + ttl.ms <= clock.now(),
  };
}

function hasExpired(kind: string, stored: unknown, isExpired: (item: unknown) => boolean): boolean {
  if (kind !== 'list' && kind !== 'map') return isExpired(stored);
  for (const item of (stored as unknown[] | Map<unknown, unknown>).values()) if (isExpired(item)) return true;
  return false;
}

/** What is left of a stored value without its expired items; undefined if nothing is. */
function withoutExpired(kind: string, stored: unknown, isExpired: (item: unknown) => boolean): unknown {
  if (kind === 'list') {
    const items = (stored as unknown[]).filter((item) => !isExpired(item));
    return items.length > 0 ? items : undefined;
  }
  if (kind !== 'map') return isExpired(stored) ? undefined : stored;
  const map = stored as Map<unknown, unknown>;
  for (const [key, item] of map) if (isExpired(item)) map.delete(key);
  return map.size > 0 ? map : undefined;
}

const SHORTEST_ROUND_MS = 500;
const LONGEST_ROUND_MS = 600_000;
const ENTRIES_PER_TURN = 8192;

/** Frees expired entries whether or not their keys ever come again: a round every half lifetime, in short turns. */
export function sweepExpired(
  table: StateTable<unknown>,
  ttlMs: number,
  isExpired: (item: unknown) => boolean,
  clock: Clock,
): void {
  const sweepEntry = (namespace: number) => {
    if (!hasExpired(table.declaration.kind, table.peek(namespace), isExpired)) return;
    const left = withoutExpired(table.declaration.kind, table.get(namespace), isExpired);
    if (left === undefined) table.delete(namespace);
    else table.set(namespace, left);
  };
  const takeTurn = (pages: Iterator<EntryAddress[]>) => {
    for (let seen = 0; seen < ENTRIES_PER_TURN; ) {
      const page = pages.next();
      if (page.done) return scheduleRound();
      table.visit(page.value, sweepEntry);
      seen += page.value.length;
    }
    clock.at(clock.now(), () => takeTurn(pages));
  };
  const scheduleRound = (): void => {
    const waitMs = Math.min(Math.max(ttlMs / 2, SHORTEST_ROUND_MS), LONGEST_ROUND_MS);
    clock.at(clock.now() + waitMs, () => takeTurn(table.pages()));
  };
  scheduleRound();
}
