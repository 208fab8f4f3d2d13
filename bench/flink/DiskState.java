import java.util.Arrays;
import java.util.concurrent.ThreadLocalRandom;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichFlatMapFunction;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.Collector;

/** The twin of bench/jobs/disk-state.ts. Arguments: records, keys, and the bytes of each key's value, or 0 to count. */
public class DiskState {
  static class Replace extends RichFlatMapFunction<Long, Tuple2<Long, Integer>> {
    final int bytes;
    transient ValueState<byte[]> stored;
    transient byte[] noise;

    Replace(int bytes) { this.bytes = bytes; }

    public void open(OpenContext context) {
      stored = getRuntimeContext().getState(new ValueStateDescriptor<>("stored", byte[].class));
      noise = new byte[1 << 24];
      ThreadLocalRandom.current().nextBytes(noise);
    }

    public void flatMap(Long key, Collector<Tuple2<Long, Integer>> out) throws Exception {
      byte[] before = stored.value();
      int from = ThreadLocalRandom.current().nextInt(noise.length - bytes);
      stored.update(Arrays.copyOfRange(noise, from, from + bytes));
      if (key == 7) out.collect(Tuple2.of(key, before == null ? 0 : before.length));
    }
  }

  public static void main(String[] args) throws Exception {
    long records = Long.parseLong(args[0]), keyCount = Long.parseLong(args[1]);
    int bytes = Integer.parseInt(args[2]);
    var env = StreamExecutionEnvironment.getExecutionEnvironment();
    env.getConfig().enableObjectReuse();
    env.enableCheckpointing(10_000);
    var keys = env.fromSequence(0, records - 1).map(i -> (i * 48271L) % keyCount).returns(Types.LONG);
    if (bytes > 0) keys.keyBy((KeySelector<Long, Long>) key -> key, Types.LONG).flatMap(new Replace(bytes)).print();
    else keys.map(key -> Tuple2.of(key, 1L)).returns(Types.TUPLE(Types.LONG, Types.LONG))
        .keyBy((KeySelector<Tuple2<Long, Long>, Long>) t -> t.f0, Types.LONG).sum(1)
        .filter(t -> t.f0 == 7).print();
    env.execute("disk state");
  }
}
