import { DeliveryGuarantee, defineJob, KafkaSink, KafkaSource, RestartStrategies, RichMapFunction } from 'tamias';

/** Fails its subtask's first attempt at the given count, so that the job also restarts by itself. */
class FailOnce extends RichMapFunction<[string, number], [string, number]> {
  constructor(private readonly at: number) {
    super();
  }

  map(counted: [string, number]): [string, number] {
    if (counted[1] === this.at && this.getRuntimeContext().getAttemptNumber() === 0) throw new Error('Planned failure');
    return counted;
  }
}

// Numbers each word's records, from Kafka to Kafka. `countedLines` in test/support/counter.ts says what must come out.
export default defineJob((env, params) => {
  env.enableCheckpointing(params.getNumber('interval', 100));
  env.setRestartStrategy(RestartStrategies.fixedDelayRestart(100, 50));
  const [servers, output] = [params.getRequired('servers'), params.getRequired('out')];
  const source = KafkaSource.builder()
    .setBootstrapServers(servers)
    .setTopics(params.getRequired('in'))
    .setGroupId(output);
  const sink = KafkaSink.builder<[string, number]>()
    .setBootstrapServers(servers)
    .setRecordSerializer(([word, count]) => ({ topic: output, key: word, value: `${word},${count}` }))
    .setDeliveryGuarantee(DeliveryGuarantee.EXACTLY_ONCE)
    .setTransactionalIdPrefix(output);
  env
    .fromSource(source.build())
    .uid('words')
    .map((word): [string, number] => [word, 1])
    .keyBy(0)
    .sum(1)
    .uid('counts')
    .map(new FailOnce(params.getNumber('fail-at', -1)))
    .sinkTo(sink.build())
    .uid('output');
});
