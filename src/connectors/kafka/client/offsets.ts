import { byTopic, groupBy, partitionName, type TopicPartition } from '../records.js';
import type { KafkaCluster } from './cluster.js';

/** By partition name. */
export type Offsets = Map<string, number>;

const SPECIAL_TIMES = { earliest: -2, latest: -1 };

/** For a time, the first offset at or after it; partitions without one are left out. */
export function listOffsets(
  cluster: KafkaCluster,
  partitions: TopicPartition[],
  when: 'earliest' | 'latest' | number,
  readCommitted: boolean,
): Promise<Offsets> {
  const timestamp = BigInt(typeof when === 'number' ? when : SPECIAL_TIMES[when]);
  return cluster.retrying('look up offsets in Kafka', async () => {
    const located: (TopicPartition & { leader: string })[] = [];
    for (const { topic, partition } of partitions)
      located.push({ topic, partition, leader: await cluster.leaderOf({ topic, partition }) });
    const offsets: Offsets = new Map();
    for (const [leader, led] of groupBy(located, ({ leader }) => leader)) {
      const asked = byTopic(led).map(([name, partitions]) => ({
        name,
        partitions: partitions.map(({ partition }) => ({
          partitionIndex: partition,
          currentLeaderEpoch: -1,
          timestamp,
        })),
      }));
      const { topics } = await cluster.connections.send(leader, (connection) =>
        cluster.protocol.listOffsetsV6.api.async(connection, -1, Number(readCommitted), asked),
      );
      for (const { name, partitions } of topics)
        for (const { partitionIndex, offset } of partitions) note(offsets, name, partitionIndex, offset);
    }
    return offsets;
  });
}

function note(offsets: Offsets, topic: string, partition: number, offset: bigint): void {
  if (offset >= 0) offsets.set(partitionName({ topic, partition }), Number(offset));
}

/** Partitions for which the group has no offset are left out. */
export async function groupOffsets(
  cluster: KafkaCluster,
  groupId: string,
  partitions: TopicPartition[],
): Promise<Offsets> {
  const topics = byTopic(partitions).map(([name, partitions]) => ({
    name,
    partitionIndexes: partitions.map(({ partition }) => partition),
  }));
  const { groups } = await cluster.retrying(`read the offsets of the Kafka group ${groupId}`, () =>
    cluster.toCoordinator('group', groupId, (connection) =>
      cluster.protocol.offsetFetchV8.api.async(connection, [{ groupId, memberEpoch: -1, topics }], true),
    ),
  );
  const offsets: Offsets = new Map();
  for (const { name, partitions } of groups[0].topics)
    for (const { partitionIndex, committedOffset } of partitions) note(offsets, name, partitionIndex, committedOffset);
  return offsets;
}

/** Commits without joining the group, which Kafka allows while the group has no members. */
export async function commitGroupOffsets(
  cluster: KafkaCluster,
  groupId: string,
  positions: (TopicPartition & { offset: number })[],
  retryMs: number,
): Promise<void> {
  const topics = byTopic(positions).map(([name, positions]) => ({
    name,
    partitions: positions.map(({ partition, offset }) => ({
      partitionIndex: partition,
      committedOffset: BigInt(offset),
      committedLeaderEpoch: -1,
      committedMetadata: '',
    })),
  }));
  const commit = () =>
    cluster.toCoordinator('group', groupId, (connection) =>
      cluster.protocol.offsetCommitV8.api.async(connection, groupId, -1, '', null, topics),
    );
  await cluster.retrying(`commit offsets to the Kafka group ${groupId}`, commit, retryMs);
}
