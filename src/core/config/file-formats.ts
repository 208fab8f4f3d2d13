import { TamiasError } from '../errors.js';
import type { ConfigValues } from './configuration.js';

export interface ParsedConfig {
  values: ConfigValues;
  warnings: string[];
}

/** `flink-conf.yaml`, which despite its name is one `key: value` per line and not YAML. */
export function parseLegacyConfig(text: string, file: string): ParsedConfig {
  const values = new Map<string, string>();
  const warnings: string[] = [];
  text.split(/\r\n?|\n/).forEach((rawLine, index) => {
    const line = rawLine.split('#', 1)[0].trim();
    if (line === '' || line === '---') return;
    const [, key, value] = /^([^:]*[^:\s])\s*:\s*(.+)$/.exec(line) ?? [];
    // The line itself stays out of the warning: it may hold a secret.
    if (key === undefined) warnings.push(`Line ${index + 1} of ${file} is skipped: it is not "key: value".`);
    else if (values.has(key)) warnings.push(`${key} is set twice in ${file}; line ${index + 1} wins.`);
    if (key !== undefined) values.set(key, value);
  });
  return { values: Object.fromEntries(values), warnings };
}

/** Puts the missing space into `key:value` lines, leaving the text of block scalars alone. */
function spaceAfterColons(text: string): string {
  let blockIndent = Infinity;
  const lines = text.split('\n').map((line) => {
    const indent = line.search(/\S/);
    if (indent === -1 || indent > blockIndent) return line;
    blockIndent = /:\s+[|>][+-]?\s*$/.test(line) ? indent : Infinity;
    return line.replace(/^(\s*[A-Za-z][\w.-]*):(?!\/\/)(?=\S)/, '$1: ');
  });
  return lines.join('\n');
}

function flatten(node: Map<unknown, unknown>, prefix: string, file: string): [string, string][] {
  return [...node].flatMap(([name, value]): [string, string][] => {
    const key = prefix + String(name);
    if (value instanceof Map) return flatten(value, `${key}.`, file);
    if (value !== null) return [[key, Array.isArray(value) ? `[${value.join(', ')}]` : String(value)]];
    throw new TamiasError('BAD_CONFIG', `${key} in ${file} has no value.`, {
      hint: 'Give it one, or remove the line.',
    });
  });
}

/** `config.yaml`: YAML 1.2, nested or flat. */
export async function parseYamlConfig(text: string, file: string): Promise<ParsedConfig> {
  // Loading the parser costs more than the rest of a short command, and the shipped file is all comments.
  if (!/^\s*[^#\s]/m.test(text)) return { values: {}, warnings: [] };
  const { parse } = await import('yaml');
  const hint = 'Write one "key: value" per line, and indent with spaces.';
  let root: unknown;
  try {
    root = parse(spaceAfterColons(text), { mapAsMap: true, logLevel: 'error' });
  } catch (error) {
    const reason = (error as Error).message.split('\n', 1)[0].replace(/:$/, '');
    throw new TamiasError('BAD_CONFIG', `${file} is not valid YAML: ${reason}.`, { hint });
  }
  if (root === null) return { values: {}, warnings: [] };
  if (!(root instanceof Map)) throw new TamiasError('BAD_CONFIG', `${file} holds no keys.`, { hint });
  return { values: Object.fromEntries(flatten(root, '', file)), warnings: [] };
}
