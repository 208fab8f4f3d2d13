import * as kafka from '@platformatic/kafka';
import { until } from '../../support/sandbox.js';

const [GROUP, TRANSACTION] = [0, 1];
const APIS = { ...kafka };

/** Sets up and looks at topics with the client library and Kafka's own tools, never with the connector. */
export class KafkaTopics {
  private created = 0;
  private producer;

  constructor(private brokers) {}

  connect() {
    const options = { clientId: 'test', bootstrapBrokers: [this.brokers.address()], retries: 200, retryDelay: 100 };
    this.producer = new kafka.Producer({ ...options, serializers: kafka.stringSerializers });
  }

  /** A new topic, whose partitions are led by the two brokers in turn. */
  async create(partitions, configs = {}, name = `topic${this.created++}`) {
    const settings = Object.entries(configs).map(([name, value]) => ({ name, value }));
    const topic = { name, numPartitions: partitions, replicationFactor: 1, assignments: [], configs: settings };
    await this.ask(0, 'createTopicsV7', [topic], 30_000, false);
    await this.untilServed(name, partitions);
    return name;
  }

  async grow(name, count) {
    await this.ask(0, 'createPartitionsV3', [{ name, count, assignments: null }], 30_000, false);
    await this.untilServed(name, count);
  }

  /** `records` are values for partition 0, or the client's messages. */
  async write(topic, records) {
    const messages = records.map((record) => ({ topic, partition: 0, ...(record.value ? record : { value: record }) }));
    await this.producer.metadata({ topics: [topic], forceUpdate: true });
    await this.producer.send({ messages, acks: -1 });
  }

  /** Writes each value to partition 0 in a transaction of its own, which is left open if it has no outcome. */
  async transact(topic, transactionalId, steps) {
    const { producerId, producerEpoch } = await this.claim(transactionalId);
    const producer = { transactionalId, producerId, producerEpoch };
    const [{ leaderId }] = await this.partitionsOf(topic);
    for (const [sequence, [value, outcome]] of steps.entries()) {
      const topics = [{ name: topic, partitions: [0] }];
      await this.askCoordinator(TRANSACTION, transactionalId, 'addPartitionsToTxnV3', [{ ...producer, topics }]);
      const options = { ...producer, sequences: { getWithDefault: () => sequence } };
      await this.ask(leaderId, 'produceV9', -1, 30_000, [{ topic, value: Buffer.from(value) }], options);
      if (!outcome) continue;
      await this.askCoordinator(
        TRANSACTION,
        transactionalId,
        'endTxnV3',
        transactionalId,
        producerId,
        producerEpoch,
        outcome === 'commit',
      );
    }
  }

  /** Gives a transactional id a new epoch. */
  claim(transactionalId) {
    return this.askCoordinator(TRANSACTION, transactionalId, 'initProducerIdV3', transactionalId, 600_000, -1n, -1);
  }

  async deleteBefore(name, offset) {
    const partitions = [{ partitionIndex: 0, offset: BigInt(offset) }];
    await this.ask((await this.partitionsOf(name))[0].leaderId, 'deleteRecordsV2', [{ name, partitions }], 30_000);
  }

  /** The sum of the partitions' ends, markers and aborted records included. */
  async size(topic) {
    const ends = await Promise.all((await this.partitionsOf(topic)).map((partition) => this.endOf(topic, partition)));
    return ends.reduce((sum, end) => sum + end);
  }

  async groupOffsets(groupId) {
    const { groups } = await this.askCoordinator(GROUP, groupId, 'offsetFetchV8', [{ groupId, topics: null }], false);
    const partitions = groups[0].topics.flatMap(({ partitions }) => partitions);
    return partitions.sort((a, b) => a.partitionIndex - b.partitionIndex).map((one) => Number(one.committedOffset));
  }

  /** As the coordinators describe them. */
  async transactions(prefix) {
    const ofNode = async (node) => {
      const { transactionStates } = await this.ask(node, 'listTransactionsV0', [], []);
      const ids = transactionStates.map((state) => state.transactionalId).filter((id) => id.startsWith(`${prefix}-`));
      return (await this.ask(node, 'describeTransactionsV0', ids)).transactionStates;
    };
    return [...(await ofNode(0)), ...(await ofNode(1))];
  }

  async openTransactions(prefix) {
    return (await this.transactions(prefix)).filter((state) => state.transactionState === 'Ongoing');
  }

  /**
   * What Kafka's console consumer prints with `read_committed`. An end mark is first written to each partition, and
   * it reads until it has shown them all: so nothing is missed, and a transaction left open makes it time out.
   */
  async consume(topic, ...formats) {
    const partitions = await this.partitionsOf(topic);
    await this.write(
      topic,
      partitions.map(({ partitionIndex }) => ({ partition: partitionIndex, value: '<end>' })),
    );
    const run = this.brokers.java('org.apache.kafka.tools.consumer.ConsoleConsumer', [
      ...['--bootstrap-server', this.brokers.address(), '--topic', topic, '--from-beginning'],
      ...['--isolation-level', 'read_committed', '--consumer-property', 'check.crcs=true'],
      ...formats.flatMap((format) => ['--property', `print.${format}=true`]),
    ]);
    try {
      await run.sees('stdout', new RegExp(`^(?:[^<]*<end>\n){${partitions.length}}`));
    } finally {
      run.child.kill('SIGKILL');
    }
    return run.stdout.split('\n').filter((line) => line !== '' && !line.endsWith('<end>'));
  }

  /** One request to one broker. */
  async ask(node, api, ...args) {
    const connection = new kafka.Connection('test', { connectTimeout: 30_000 });
    const [host, port] = this.brokers.address('PLAINTEXT', node).split(':');
    try {
      await connection.on('error', () => {}).connect(host, Number(port));
      return await APIS[api].api.async(connection, ...args);
    } finally {
      connection.socket?.destroy();
    }
  }

  /** Until both brokers know of all the partitions, and each leader answers for its own. */
  untilServed(topic, count) {
    const isServed = async () => {
      const views = [await this.partitionsOf(topic, 0), await this.partitionsOf(topic, 1)];
      await this.size(topic);
      return views.every((partitions) => partitions.length === count);
    };
    return until(() => isServed().catch(() => false));
  }

  async close() {
    await this.producer?.close();
  }

  /** Tries again while the coordinator is loading, or busy with the previous transaction. */
  private askCoordinator(type, key, api, ...args) {
    const attempt = async () => {
      const { coordinators } = await this.ask(0, 'findCoordinatorV4', type, [key]);
      return this.ask(coordinators[0].nodeId, api, ...args);
    };
    return until(() =>
      attempt().catch((error) => (error.findBy?.('canRetry', true) ? undefined : Promise.reject(error))),
    );
  }

  private async partitionsOf(topic, node = 0) {
    return (await this.ask(node, 'metadataV9', [topic], false, false)).topics[0].partitions;
  }

  private async endOf(name, { partitionIndex, leaderId }) {
    const partitions = [{ partitionIndex, currentLeaderEpoch: -1, timestamp: -1n }];
    const { topics } = await this.ask(leaderId, 'listOffsetsV6', -1, 0, [{ name, partitions }]);
    return Number(topics[0].partitions[0].offset);
  }
}
