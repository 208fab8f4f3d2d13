import { TamiasError } from '../../../core/errors.js';
import type { KafkaSinkRecord } from '../records.js';

const isField = (field: unknown): boolean => typeof field === 'string' || field === null || field instanceof Uint8Array;

function problemIn(record: KafkaSinkRecord): string | undefined {
  if (typeof record?.topic !== 'string') return 'no topic';
  const { key = null, value, partition = 0, timestamp = 0, headers = [] } = record;
  if (!isField(value)) return 'a value that is not text, bytes or null';
  if (!isField(key)) return 'a key that is not text, bytes or null';
  if (!Number.isInteger(partition) || partition < 0) return 'a partition that is not a whole number from 0 up';
  if (!Number.isSafeInteger(timestamp) || timestamp < 0) return 'a timestamp that is not whole milliseconds since 1970';
  if (!Array.isArray(headers) || !headers.every((header) => typeof header?.key === 'string' && isField(header.value)))
    return 'headers that are not a list of { key, value }';
  return undefined;
}

/** Jobs are not type-checked, so what a serializer returns may be anything. */
export function checkRecord(record: KafkaSinkRecord): KafkaSinkRecord {
  const problem = problemIn(record);
  if (problem === undefined) return record;
  throw new TamiasError('BAD_JOB', `The Kafka record serializer returned ${problem}.`, {
    hint: "Return, for example, { topic: 'out', key: String(id), value: JSON.stringify(element) }.",
  });
}
