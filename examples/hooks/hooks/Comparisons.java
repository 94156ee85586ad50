package hooks;

import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;

/** Counts the comparisons in each method, and prints them at exit. See {@code count.hooks}. */
public final class Comparisons {
  private static final Map<String, Long> COUNTS = new ConcurrentSkipListMap<>();

  static {
    Runtime.getRuntime()
        .addShutdownHook(new Thread(() -> System.err.println("comparisons: " + COUNTS)));
  }

  private Comparisons() {}

  /** A comparison is about to run. */
  public static void count(String method) {
    COUNTS.merge(method, 1L, Long::sum);
  }
}
