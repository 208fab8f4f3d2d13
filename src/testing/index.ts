export { type JobHarness, type TestOptions, type TestSnapshot, testJob } from './job-harness.js';
export { type StreamHarness, type StreamTestOptions, testStream } from './stream-harness.js';
export { TestSink } from './test-sink.js';
export { TestSource } from './test-source.js';
