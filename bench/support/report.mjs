const format = (value, unit) =>
  unit === 'ms' && value >= 1000 ? `${(value / 1000).toFixed(2)} s` : `${Math.round(value)} ${unit}`;

/** Prints each result as a row of a Markdown table, as soon as it is there. */
export class Report {
  misses = 0;

  constructor() {
    console.log('| Measure | tamias | Compared with | Ratio | Target |\n|---|---|---|---|---|');
  }

  /** Less is better, so the ratio is Flink's figure over ours. */
  versusFlink(name, ours, flinks, { unit = 'ms', atLeast, under } = {}) {
    const ratio = flinks / ours;
    const target = atLeast
      ? this.judge(`at least ${atLeast}×`, ratio >= atLeast)
      : under
        ? this.judge(`under ${format(under, unit)}`, ours < under)
        : '';
    console.log(
      `| ${name} | ${format(ours, unit)} | Flink: ${format(flinks, unit)} | ${ratio.toFixed(1)}× | ${target} |`,
    );
  }

  /** The ratio is how much more the larger case costs. */
  growth(name, larger, smaller, { unit = 'ms', atMost }) {
    const ratio = larger / smaller;
    console.log(
      `| ${name} | ${format(larger, unit)} | ${format(smaller, unit)} | ${ratio.toFixed(2)}× | ${this.judge(`at most ${atMost}×`, ratio <= atMost)} |`,
    );
  }

  alone(name, value, { unit = 'ms', under }) {
    console.log(
      `| ${name} | ${format(value, unit)} | | | ${this.judge(`under ${format(under, unit)}`, value < under)} |`,
    );
  }

  judge(target, isMet) {
    if (!isMet) this.misses++;
    return `${target}: ${isMet ? 'met' : '**missed**'}`;
  }
}
