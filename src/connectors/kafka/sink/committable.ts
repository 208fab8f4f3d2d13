import type { TopicPartition } from '../records.js';

// This goes into checkpoints and savepoints: docs/kafka.md describes it, and it may only gain fields.

export interface WrittenPartition extends TopicPartition {
  records: number;
  lastOffset: number;
}

/** A transaction that holds all of its records and waits only to be committed. */
export interface KafkaCommittable {
  transactionalId: string;
  producerId: bigint;
  producerEpoch: number;
  /** Milliseconds since 1970. */
  startedAt: number;
  timeoutMs: number;
  written: WrittenPartition[];
}
