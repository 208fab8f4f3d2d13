// Brings our restart settings and the `toString()` of Flink's strategies into one form.

const FIELDS = {
  none: [],
  'fixed-delay': ['attempts', 'delayMs'],
  'failure-rate': ['intervalMs', 'delayMs', 'maxFailures'],
  'exponential-delay': ['initialMs', 'maxMs', 'multiplier', 'resetMs', 'jitter', 'attempts'],
};

export const numbersOf = (settings) => [settings.type, ...FIELDS[settings.type].map((field) => settings[field])];

export function numbersOfFlinkStrategy(text) {
  const type = Object.keys(FIELDS).find((name) => text.toLowerCase().startsWith(name.replace('-', ''))) ?? 'none';
  return [type, ...[...text.matchAll(/=([\d.]+)/g)].slice(0, FIELDS[type].length).map(([, value]) => Number(value))];
}
