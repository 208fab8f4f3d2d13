import type { OutputTag } from '../api/output-tag.js';
import type { DataStream, SingleOutputStreamOperator } from '../api/streams.js';
import { TamiasError } from '../core/errors.js';
import { JobHarness, type TestOptions } from './job-harness.js';
import { TestSink } from './test-sink.js';
import { TestSource } from './test-source.js';

export interface StreamTestOptions extends Omit<TestOptions, 'args' | 'sources' | 'sinks'> {
  /** The side outputs of the last operator to keep. */
  sideOutputs?: OutputTag<unknown>[];
}

/** One function, or a few operators, between a source and a sink that the test holds. */
export class StreamHarness<In, Out> extends JobHarness {
  readonly output = new TestSink<Out>();
  /** @internal */
  readonly input = new TestSource<In>();
  /** @internal */
  readonly sideSinks = new Map<string, TestSink<unknown>>();

  push(value: In, timestamp?: number): Promise<void> {
    this.input.push(value, timestamp);
    return this.settle();
  }

  pushAll(values: Iterable<In>): Promise<void> {
    this.input.pushAll(values);
    return this.settle();
  }

  advanceWatermark(time: number): Promise<void> {
    this.input.pushWatermark(time);
    return this.settle();
  }

  sideOutput<X>(tag: OutputTag<X>): TestSink<X> {
    const sink = this.sideSinks.get(tag.id);
    if (sink) return sink as TestSink<X>;
    throw new TamiasError('USAGE', `The side output "${tag.id}" is not kept.`, {
      hint: 'List its tag in the option sideOutputs.',
    });
  }
}

/** Starts the operators that `build` puts on its input, as in `testStream<Flight, string>(s => s.keyBy('origin').process(new Quiet()))`. */
export function testStream<In, Out>(
  build: (input: DataStream<In>) => DataStream<Out>,
  options: StreamTestOptions = {},
): Promise<StreamHarness<In, Out>> {
  const harness = new StreamHarness<In, Out>(options);
  const { sideOutputs = [] } = options;
  for (const { id } of sideOutputs) harness.sideSinks.set(id, new TestSink());
  return harness.start((env) => {
    const result = build(env.fromSource(harness.input).uid('test-input'));
    result.sinkTo(harness.output);
    for (const tag of sideOutputs)
      (result as SingleOutputStreamOperator<Out>).getSideOutput(tag).sinkTo(harness.sideOutput(tag));
  });
}
