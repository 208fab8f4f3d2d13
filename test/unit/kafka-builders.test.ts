import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { KafkaSink, KafkaSource, OffsetsInitializer } from 'tamias';
import { expect, test } from 'vitest';
import { Properties } from '../../src/connectors/kafka/client/properties.js';
import { checkRecord } from '../../src/connectors/kafka/sink/check-record.js';

const source = () => KafkaSource.builder().setBootstrapServers('127.0.0.1:1');
const reading = (properties) => source().setTopics('in').setProperties(properties).build();
const sink = () =>
  KafkaSink.builder()
    .setBootstrapServers(['127.0.0.1:1', '[::1]:1'])
    .setRecordSerializer((value) => ({ topic: 'out', value }));
const notPem = fileURLToPath(new URL('../../LICENSE', import.meta.url));

test.each([
  ['bootstrap servers', () => KafkaSource.builder().setTopics('in').build()],
  ['host:port', () => reading({ 'bootstrap.servers': 'localhost' })],
  ['host:port', () => reading({ 'bootstrap.servers': 'localhost:70000' })],
  ['nothing to read', () => source().setTopics([]).build()],
  ['not a Kafka topic name', () => source().setTopics('a,b')],
  ['only one of', () => source().setTopics('in').setTopicPattern(/in/)],
  ['takes an OffsetsInitializer', () => source().setStartingOffsets('earliest')],
  ['needs a group', () => source().setTopics('in').setBounded(OffsetsInitializer.committedOffsets()).build()],
  ['whole number', () => OffsetsInitializer.timestamp(new Date('no date'))],
  ['whole number', () => reading({ 'fetch.max.wait.ms': '1 s' })],
  ['no value', () => reading({ 'sasl.password': undefined })],
  ['user name and a password', () => reading({ 'security.protocol': 'sasl_ssl' })],
  ['PLAIN, SCRAM-SHA-256', () => reading({ 'security.protocol': 'SASL_SSL', 'sasl.mechanism': 'GSSAPI' })],
  ['not a PEM file', () => reading({ 'security.protocol': 'SSL', 'ssl.truststore.location': notPem })],
  ['no record serializer', () => KafkaSink.builder().build()],
  ['needs a transactional id prefix', () => sink().setDeliveryGuarantee('exactly-once').build()],
  ['one of none, at-least-once', () => sink().setDeliveryGuarantee('twice')],
  ['no topic', () => checkRecord('text')],
  ['a value that is not', () => checkRecord({ topic: 'out', value: { a: 1 } })],
  ['a key that is not', () => checkRecord({ topic: 'out', value: '', key: 1 })],
  ['headers that are not', () => checkRecord({ topic: 'out', value: '', headers: { a: 'b' } })],
])('a mistake is refused: %s', (text, mistake) => {
  expect(mistake).toThrow(expect.objectContaining({ code: 'BAD_JOB', message: expect.stringContaining(text) }));
});

test('a property without effect is named, but not its value', () => {
  const properties = new Properties(new Map([['linger.mss', 'hidden']]));
  expect(properties.integer('linger.ms', 5)).toBe(5);
  expect(properties.unusedWarnings()).toEqual([
    'The Kafka property linger.mss has no effect here. Did you mean "linger.ms"?',
  ]);
});

test('printing a source or a sink shows no password', () => {
  const login = { 'security.protocol': 'SASL_SSL', 'sasl.username': 'user', 'sasl.password': 'made-up' };
  const printed = inspect([reading(login), sink().setProperties(login).build()], { depth: null });
  expect(printed).toContain('127.0.0.1:1');
  expect(printed).not.toContain('made-up');
});
