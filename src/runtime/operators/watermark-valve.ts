import type { Downstream } from './operator.js';

export interface WatermarkedInput {
  readonly watermark: number;
  readonly isIdle: boolean;
}

/** Lets through the least watermark of the inputs that are not idle. An ended input has the watermark Infinity. */
export class WatermarkValve {
  watermark = -Infinity;
  private isIdle = false;

  constructor(private readonly next: Pick<Downstream, 'watermark' | 'idle'>) {}

  update(inputs: readonly WatermarkedInput[]): void {
    let leastActive = Infinity;
    let greatestIdle = -Infinity;
    let anyIdle = false;
    for (const { watermark, isIdle } of inputs) {
      if (isIdle && watermark !== Infinity) {
        anyIdle = true;
        greatestIdle = Math.max(greatestIdle, watermark);
      } else if (watermark < leastActive) leastActive = watermark;
    }
    // With only idle inputs left, time goes as far as any of them came, whichever fell idle last.
    const isIdle = anyIdle && leastActive === Infinity;
    const watermark = isIdle ? greatestIdle : leastActive;
    if (this.isIdle && !isIdle) this.next.idle(false);
    if (watermark > this.watermark) {
      this.watermark = watermark;
      this.next.watermark(watermark);
    }
    if (isIdle && !this.isIdle) this.next.idle(true);
    this.isIdle = isIdle;
  }

  /** The input that holds the watermark back. */
  static slowest<Input extends WatermarkedInput>(inputs: readonly Input[]): Input | undefined {
    const active = inputs.filter((input) => !input.isIdle && input.watermark !== Infinity);
    return active.reduce<Input | undefined>((a, b) => (a && a.watermark <= b.watermark ? a : b), undefined);
  }
}
