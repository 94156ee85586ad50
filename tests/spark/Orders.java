package job;

import static org.apache.spark.sql.functions.callUDF;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.sum;

import java.util.List;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.api.java.UDF1;
import org.apache.spark.sql.types.DataTypes;

/** Every line runs on the driver or on an executor, but for those that say "never". */
public class Orders {
  public static void main(String[] args) {
    SparkSession spark = SparkSession.builder().getOrCreate();
    JavaSparkContext context = new JavaSparkContext(spark.sparkContext());
    int total =
        context
            .parallelize(List.of(1, 2, 3, 4), 4)
            .map(
                order -> {
                  if (order == 3 && TaskContext.get().attemptNumber() == 0) {
                    waitToBeKilled(); // only in the executor that is killed
                    return 0; // never
                  }
                  if (order > 100) {
                    return -1; // never
                  }
                  return 10 * order;
                })
            .reduce(Integer::sum);
    spark.udf().register("price", new Price(), DataTypes.LongType);
    long prices =
        spark.range(0, 8, 1, 4).select(sum(callUDF("price", col("id")))).first().getLong(0);
    System.out.println(total + " " + prices);
    spark.stop();
  }

  static void waitToBeKilled() throws Exception {
    String kill = "sleep 1; kill -KILL " + ProcessHandle.current().pid();
    new ProcessBuilder("sh", "-c", kill).start().waitFor();
    Thread.sleep(Long.MAX_VALUE); // never
  } // never

  static class Price implements UDF1<Long, Long> {
    @Override
    public Long call(Long count) {
      if (count < 0) {
        throw new IllegalArgumentException(); // never
      }
      if (count > 5) {
        return 9 * count;
      }
      return 10 * count;
    }
  }
}
