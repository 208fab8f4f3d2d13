/** Takes the results of the loads below, or the compiler would drop them. */
const sink = new Int32Array(1);

/**
 * Pulls values into the processor's cache. Large state is slow only because each value is a chain of cache misses;
 * loads in a tight loop do not depend on each other, so the processor has many of them under way at once.
 */
export function warm(values: unknown[], count: number): void {
  let seen = 0;
  for (let i = 0; i < count; i++) if (Array.isArray(values[i])) seen++;
  for (let i = 0; i < count; i++) {
    const value = values[i];
    if (!Array.isArray(value) || value.length === 0) continue;
    const last = value[value.length - 1];
    if (typeof last === 'number') seen ^= last;
  }
  sink[0] = seen;
}

export function keepLoaded(result: number): void {
  sink[0] = result;
}
