import { existsSync, writeFileSync } from 'node:fs';
import * as t from 'tamias';

// The jobs of the conformance suite. Arguments: the flights, a case such as tumbling_30_360_0, and perhaps --disturb-from <time>.

interface Flight {
  ts: number;
  origin: string;
  destination: string;
  delay: number;
}

const minutes = t.Time.minutes;
const totals = (flights: readonly Flight[]) =>
  `${flights.length},${flights.reduce((sum, { delay }) => sum + delay, 0)}`;
const pair = (arrival: Flight, next: Flight) =>
  `${arrival.origin},${arrival.ts},${next.origin},${next.ts},${next.destination}`;

class PerWindow extends t.ProcessWindowFunction<Flight, string, string, t.TimeWindow> {
  process(key: string, context: t.WindowContext<t.TimeWindow>, flights: readonly Flight[], out: t.Collector<string>) {
    out.collect(`${key},${context.window().getStart()},${context.window().getEnd()},${totals(flights)}`);
  }
}

class Quiet extends t.KeyedProcessFunction<string, Flight, string> {
  private due!: t.ValueState<number>;

  constructor(private readonly gap: number) {
    super();
  }

  override open() {
    this.due = this.getRuntimeContext().getState(new t.ValueStateDescriptor<number>('due'));
  }

  processElement(flight: Flight, context: t.KeyedContext<string>) {
    const previous = this.due.value();
    if (previous !== undefined) context.timerService().deleteEventTimeTimer(previous);
    this.due.update(flight.ts + this.gap);
    context.timerService().registerEventTimeTimer(flight.ts + this.gap);
  }

  override onTimer(timestamp: number, context: t.OnTimerContext<string>, out: t.Collector<string>) {
    this.due.clear();
    out.collect(`${context.getCurrentKey()},${timestamp}`);
  }
}

const CASES: Record<string, (flights: t.DataStream<Flight>, a: number, b: number) => t.DataStream<string>> = {
  tumbling(flights, a, b) {
    const late = new t.OutputTag<Flight>('late');
    const windows = flights
      .keyBy('origin')
      .window(t.TumblingEventTimeWindows.of(minutes(a)))
      .allowedLateness(minutes(b))
      .sideOutputLateData(late)
      .process(new PerWindow());
    return windows.union(windows.getSideOutput(late).map(({ origin, ts }) => `late,${origin},${ts}`));
  },
  sliding: (flights, a, b) =>
    flights
      .keyBy('origin')
      .window(t.SlidingEventTimeWindows.of(minutes(a), minutes(b)))
      .process(new PerWindow()),
  session: (flights, a, b) =>
    flights
      .keyBy('origin')
      .window(t.EventTimeSessionWindows.withGap(minutes(a)))
      .allowedLateness(minutes(b))
      .process(new PerWindow()),
  count: (flights, a, b) =>
    flights
      .keyBy('origin')
      .countWindow(a, b || undefined)
      .process<string>((key, _, all, out) => out.collect(`${key},${totals(all)}`)),
  all: (flights, a, b) =>
    flights
      .windowAll(t.TumblingEventTimeWindows.of(minutes(a), minutes(b)))
      .process<string>((context, all, out) => out.collect(`${context.window().getStart()},${totals(all)}`)),
  timers: (flights, a) => flights.keyBy('origin').process(new Quiet(minutes(a))),
  'interval-join': (flights, a, b) =>
    flights
      .keyBy('destination')
      .intervalJoin(flights.keyBy('origin'))
      .between(minutes(a), minutes(b))
      .process<string>((arrival, next, _, out) => out.collect(pair(arrival, next))),
  'window-join': (flights, a) =>
    flights
      .join(flights)
      .where((f) => f.destination)
      .equalTo((f) => f.origin)
      .window(t.TumblingEventTimeWindows.of(minutes(a)))
      .apply(pair),
};

/** Crawls from the given time on, and throws once on the way, so that the test can stop the job in mid-run. */
function disturb({ ts }: Flight, from: number): boolean {
  if (ts < from) return true;
  if (!existsSync('crashed')) {
    writeFileSync('crashed', '');
    throw new Error('planned failure');
  }
  writeFileSync('crawling', '');
  return Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20) !== undefined;
}

export default t.defineJob((env, params) => {
  const [name, ...numbers] = params.args[1].split('_');
  const [disorder, a, b] = numbers.map(Number);
  const everyRecord = t.WatermarkStrategy.forGenerator<Flight>(() => ({
    onEvent: (_, timestamp, output) => output.emitWatermark(timestamp - minutes(disorder) - 1),
    onPeriodicEmit() {},
  }));
  env.enableCheckpointing(20);
  const flights = env
    .readTextFile(params.args[0])
    .setParallelism(1)
    .flatMap<Flight>((line, out) => {
      const [ts, origin, destination, delay] = line.split(',');
      const flight = { ts: Number(ts), origin, destination, delay: Number(delay) };
      if (ts !== 'ts' && disturb(flight, params.getNumber('disturb-from', Infinity))) out.collect(flight);
    })
    .setParallelism(1)
    .assignTimestampsAndWatermarks(everyRecord.withTimestampAssigner((flight) => flight.ts));
  CASES[name](flights, a, b).sinkTo(t.FileSink.forRowFormat<string>('out').build());
});
