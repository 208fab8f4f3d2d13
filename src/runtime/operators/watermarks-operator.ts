import type { WatermarkSettings } from '../../api/watermarks.js';
import { Operator, type OperatorContext } from './operator.js';
import { tickPeriodically, WatermarkTracker } from './watermark-tracker.js';
import { WatermarkValve } from './watermark-valve.js';

/** `assignTimestampsAndWatermarks`. Of the watermarks that come in, only the one that ends the input counts. */
export class WatermarksOperator extends Operator {
  private readonly tracker: WatermarkTracker;

  constructor(context: OperatorContext, settings: WatermarkSettings<unknown>) {
    super(context);
    const valve = new WatermarkValve(context.downstream);
    this.tracker = new WatermarkTracker(settings, () => {
      if (!context.settings.batch || this.tracker.watermark === Infinity) valve.update(inputs);
    });
    const inputs = [this.tracker];
    tickPeriodically(context, (waitedMs) => this.tracker.tick(waitedMs));
  }

  process(value: unknown, previous: number | undefined): void {
    this.tracker.pass(value, previous, this.output);
  }

  override processWatermark(time: number): void {
    if (time === Infinity) this.tracker.emitWatermark(time);
  }

  override processIdle(isIdle: boolean): void {
    if (isIdle) this.tracker.markIdle();
  }
}
