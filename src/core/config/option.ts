import type { ValueType } from './value-types.js';

export interface Option<T> {
  readonly key: string;
  readonly type: ValueType<NonNullable<T>>;
  /** The default as a user would write it. */
  readonly fallback: string | undefined;
  readonly description: string;
  /** Older names, which lose to the key when both are set. */
  readonly aliases: readonly string[];
  /** Never set: carries `undefined` in `T` for options without a default. */
  readonly value?: [T];
}

export function option<T>(
  key: string,
  type: ValueType<T>,
  fallback: string,
  about: string,
  ...aliases: string[]
): Option<T> {
  return { key, type: type as ValueType<NonNullable<T>>, fallback, description: about, aliases };
}

export function optional<T>(
  key: string,
  type: ValueType<T>,
  about: string,
  ...aliases: string[]
): Option<T | undefined> {
  return { ...option(key, type, '', about, ...aliases), fallback: undefined };
}
