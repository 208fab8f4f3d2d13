import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.connector.source.util.ratelimit.RateLimiterStrategy;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.connector.datagen.source.DataGeneratorSource;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;

/** The twin of bench/jobs/operations.ts. Arguments: records per second, and how many times to throw. */
public class Operations {
  static class Stopwatch extends RichMapFunction<Tuple2<Long, Long>, Tuple2<Long, Long>> {
    final int failures;
    long flowingSince;

    Stopwatch(int failures) { this.failures = failures; }

    public Tuple2<Long, Long> map(Tuple2<Long, Long> count) {
      var task = getRuntimeContext().getTaskInfo();
      if (task.getIndexOfThisSubtask() != 0) return count;
      long now = System.currentTimeMillis();
      if (flowingSince == 0) {
        flowingSince = now;
        System.out.println("flowing " + now);
      }
      if (task.getAttemptNumber() < failures && now - flowingSince > 2500) {
        System.out.println("throwing " + now);
        throw new IllegalStateException("planned failure");
      }
      return count;
    }
  }

  public static void main(String[] args) throws Exception {
    var env = StreamExecutionEnvironment.getExecutionEnvironment();
    env.enableCheckpointing(1000);
    var source = new DataGeneratorSource<Tuple2<Long, Long>>(i -> Tuple2.of(i % 20, 1L), Long.MAX_VALUE,
        RateLimiterStrategy.perSecond(Double.parseDouble(args[0])), Types.TUPLE(Types.LONG, Types.LONG));
    env.fromSource(source, WatermarkStrategy.noWatermarks(), "numbers").uid("numbers")
        .keyBy((KeySelector<Tuple2<Long, Long>, Long>) t -> t.f0, Types.LONG).sum(1).uid("counts")
        .map(new Stopwatch(Integer.parseInt(args[1])))
        .sinkTo(new DiscardingSink<>());
    env.execute("operations");
  }
}
