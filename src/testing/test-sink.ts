import type { Sink, SinkWriter } from '../api/sink.js';
import type { TimestampedValue } from '../api/windows/evictors.js';

/** A sink that keeps what it is given, at once. As with `print`, records repeat after a failure. */
export class TestSink<T> implements Sink<T> {
  records: TimestampedValue<T>[] = [];

  get values(): T[] {
    return this.records.map((record) => record.value);
  }

  /** The values since the last call. */
  take(): T[] {
    const { values } = this;
    this.records = [];
    return values;
  }

  createWriter(): SinkWriter<T> {
    return { write: (value, timestamp) => void this.records.push({ value, timestamp }) };
  }
}
