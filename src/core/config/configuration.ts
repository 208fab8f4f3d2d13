import { TamiasError } from '../errors.js';
import type { Option } from './option.js';

export type ConfigValues = Record<string, string>;

/** Later ones win. A file is the cluster's level in Flink's terms; the others are the job's. */
const LEVELS = ['file', 'flag', 'code', 'override'] as const;

export interface ConfigLayer {
  level: (typeof LEVELS)[number];
  /** Where the user would go to change it. */
  origin: string;
  values: ConfigValues;
}

export interface ConfigEntry {
  key: string;
  value: string;
  origin: string;
}

/** Layers of text values, later ones winning, read through typed options. */
export class Configuration {
  constructor(readonly layers: readonly ConfigLayer[] = []) {}

  with(layer: ConfigLayer): Configuration {
    return new Configuration([...this.layers, layer].sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level)));
  }

  only(...levels: ConfigLayer['level'][]): Configuration {
    return new Configuration(this.layers.filter((layer) => levels.includes(layer.level)));
  }

  find(option: Option<unknown>): ConfigEntry | undefined {
    for (const { values, origin } of this.layers.toReversed()) {
      const key = [option.key, ...option.aliases].find((name) => Object.hasOwn(values, name));
      if (key !== undefined) return { key, value: values[key], origin };
    }
    return undefined;
  }

  get<T>(option: Option<T>): T {
    const entry = this.find(option);
    if (!entry) return (option.fallback === undefined ? undefined : option.type.parse(option.fallback)) as T;
    try {
      return option.type.parse(entry.value);
    } catch (error) {
      const { message, hint } = error as TamiasError;
      throw new TamiasError('BAD_CONFIG', `Bad value for ${entry.key} in ${entry.origin}: ${message}`, { hint });
    }
  }

  /** Every key that is set, with the value that wins. */
  entries(): ConfigEntry[] {
    const winners = new Map<string, ConfigEntry>();
    for (const { values, origin } of this.layers) {
      for (const [key, value] of Object.entries(values)) winners.set(key, { key, value, origin });
    }
    return [...winners.values()];
  }
}
