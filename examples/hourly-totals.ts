// Sums sales per shop and hour. A sale up to 30 minutes late corrects its total; a later one is reported.
//   bin/flink run examples/hourly-totals.ts
import { defineJob, OutputTag, TumblingEventTimeWindows, WatermarkStrategy } from 'tamias';

interface Sale {
  shop: string;
  amount: number;
  at: string;
}

const SALES: Sale[] = [
  { shop: 'north', amount: 10, at: '09:15' },
  { shop: 'north', amount: 20, at: '10:05' },
  { shop: 'north', amount: 5, at: '09:50' },
  { shop: 'north', amount: 40, at: '10:45' },
  { shop: 'north', amount: 1, at: '09:55' },
];

// A watermark after every record makes lateness the same on every run. Real jobs use forBoundedOutOfOrderness.
const watermarks = WatermarkStrategy.forGenerator<Sale>(() => ({
  onEvent: (_sale, timestamp, output) => output.emitWatermark(timestamp - 1),
  onPeriodicEmit() {},
})).withTimestampAssigner((sale) => new Date(`2026-01-05T${sale.at}Z`));

export default defineJob((env) => {
  const tooLate = new OutputTag<Sale>('too-late');

  const totals = env
    .fromCollection(SALES)
    .assignTimestampsAndWatermarks(watermarks)
    .keyBy('shop')
    .window(TumblingEventTimeWindows.of('1 h'))
    .allowedLateness('30 min')
    .sideOutputLateData(tooLate)
    .reduce<string>(
      ({ shop, amount, at }, sale) => ({ shop, amount: amount + sale.amount, at }),
      (shop, context, [total], out) =>
        out.collect(`${shop} from ${new Date(context.window().getStart()).getUTCHours()}:00: ${total.amount}`),
    )
    .uid('totals');

  totals.print();
  totals
    .getSideOutput(tooLate)
    .map((sale) => `too late: ${sale.amount} at ${sale.at}`)
    .print();
  env.execute('Hourly totals');
});
