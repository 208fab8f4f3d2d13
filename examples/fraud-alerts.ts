// Raises an alert when a tiny payment is followed by a large one within a minute.
//   bin/flink run examples/fraud-alerts.ts
import {
  type Collector,
  defineJob,
  type KeyedContext,
  KeyedProcessFunction,
  Time,
  type ValueState,
  ValueStateDescriptor,
  WatermarkStrategy,
} from 'tamias';

interface Payment {
  account: string;
  amount: number;
  time: number;
}

class FraudDetector extends KeyedProcessFunction<string, Payment, string> {
  private suspiciousUntil!: ValueState<number>;

  override open(): void {
    this.suspiciousUntil = this.getRuntimeContext().getState(new ValueStateDescriptor<number>('suspicious-until'));
  }

  processElement({ account, amount, time }: Payment, context: KeyedContext<string>, out: Collector<string>): void {
    const until = this.suspiciousUntil.value();
    if (until !== undefined) {
      if (amount > 500 && time <= until) out.collect(`Alert: ${account} paid ${amount} right after a tiny amount`);
      context.timerService().deleteEventTimeTimer(until);
      this.suspiciousUntil.clear();
    }
    if (amount < 1) {
      this.suspiciousUntil.update(time + Time.minutes(1));
      context.timerService().registerEventTimeTimer(time + Time.minutes(1));
    }
  }

  /** Keeps state from piling up for accounts that never pay again. */
  override onTimer(): void {
    this.suspiciousUntil.clear();
  }
}

const PAYMENTS: Payment[] = [
  { account: 'A-1', amount: 0.5, time: Time.seconds(0) },
  { account: 'B-2', amount: 0.2, time: Time.seconds(10) },
  { account: 'A-1', amount: 900, time: Time.seconds(30) },
  { account: 'B-2', amount: 800, time: Time.seconds(200) },
];

export default defineJob((env) => {
  env
    .fromCollection(PAYMENTS)
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forMonotonousTimestamps<Payment>().withTimestampAssigner((payment) => payment.time),
    )
    .keyBy('account')
    .process(new FraudDetector())
    .uid('detector')
    .print();
  env.execute('Fraud alerts');
});
