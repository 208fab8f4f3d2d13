export interface TopicPartition {
  topic: string;
  partition: number;
}

export interface KafkaHeader {
  key: string;
  value: Buffer | null;
}

/** A record as it was read. A null value is a tombstone. */
export interface KafkaRecord extends TopicPartition {
  offset: number;
  /** Milliseconds since 1970; undefined if the producer gave none. */
  timestamp: number | undefined;
  key: Buffer | null;
  value: Buffer | null;
  headers: KafkaHeader[];
}

/** A record to write. Text is written as UTF-8. */
export interface KafkaSinkRecord {
  topic: string;
  /** Null writes a tombstone. */
  value: string | Uint8Array | null;
  key?: string | Uint8Array | null;
  /** Default: by the key's hash, as Kafka's Java producer chooses; without a key, each partition in turn. */
  partition?: number;
  /** Default: the element's timestamp, or else the time of writing. */
  timestamp?: number;
  headers?: readonly { key: string; value: string | Uint8Array | null }[];
}

/** As Kafka's tools print it. */
export const partitionName = ({ topic, partition }: TopicPartition): string => `${topic}-${partition}`;

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): [Key, Item[]][] {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups];
}

/** Every request lists partitions under their topics. */
export const byTopic = <Item extends TopicPartition>(items: Iterable<Item>): [string, Item[]][] =>
  groupBy(items, ({ topic }) => topic);
