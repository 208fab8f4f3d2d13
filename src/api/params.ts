import { TamiasError } from '../core/errors.js';
import { didYouMean } from '../core/text.js';

const isName = (word: string): boolean => /^--?[^-]/.test(word) && Number.isNaN(Number(word));

/** The job's own arguments: `--key value`, `--key=value`, or a bare `--flag`. */
export class Params {
  /** Every word after the job file, as typed. */
  readonly args: readonly string[];
  private readonly values = new Map<string, string | undefined>();

  /** @internal */
  constructor(args: readonly string[]) {
    this.args = Object.freeze([...args]);
    for (let i = 0; i < args.length; i++) {
      if (!isName(args[i])) continue;
      const [, key = '', attached] = /^--?([^=]*)(?:=(.*))?$/s.exec(args[i]) ?? [];
      const takesNext = attached === undefined && i + 1 < args.length && !isName(args[i + 1]);
      this.values.set(key, takesNext ? args[++i] : attached);
    }
    Object.freeze(this);
  }

  has(key: string): boolean {
    return this.values.has(key);
  }

  get(key: string): string | undefined;
  get(key: string, fallback: string): string;
  get(key: string, fallback?: string): string | undefined {
    return this.values.get(key) ?? fallback;
  }

  getRequired(key: string): string {
    const value = this.values.get(key);
    if (value !== undefined) return value;
    const slip = [...this.values.keys()].find((typed) => typed !== key && didYouMean(typed, [key]));
    throw new TamiasError('BAD_JOB', `The job needs --${key} <value>.`, {
      hint: slip ? `You passed --${slip}. Did you mean --${key}?` : "Put the job's arguments after the job file.",
    });
  }

  /** Required, unless there is a fallback. */
  getNumber(key: string, fallback?: number): number {
    if (!this.has(key) && fallback !== undefined) return fallback;
    const text = this.getRequired(key);
    if (text.trim() !== '' && !Number.isNaN(Number(text))) return Number(text);
    throw new TamiasError('BAD_JOB', `--${key} must be a number, not "${text}".`);
  }

  /** A bare `--flag` is true. */
  getBoolean(key: string, fallback = false): boolean {
    if (!this.has(key)) return fallback;
    const text = this.get(key, 'true');
    if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
    throw new TamiasError('BAD_JOB', `--${key} must be true or false, not "${text}".`);
  }
}
