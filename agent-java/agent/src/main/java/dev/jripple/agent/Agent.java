package dev.jripple.agent;

import java.io.IOException;
import java.lang.instrument.Instrumentation;

/**
 * Starts measuring. This runs before every program's {@code main}, so it does without lambdas,
 * streams, regular expressions and reflection, each of which costs milliseconds on first use.
 */
public final class Agent {
  private static boolean started;

  private Agent() {}

  /** The entry point of {@code -javaagent}. */
  public static synchronized void premain(String options, Instrumentation instrumentation) {
    if (started) {
      warn("the agent is given twice; the first one measures, and the second is ignored");
      return;
    }
    started = true;
    String problem;
    try {
      problem = start(options, instrumentation);
    } catch (IOException | ReflectiveOperationException | RuntimeException | LinkageError e) {
      warn("nothing will be measured: " + (e instanceof IOException ? e.getMessage() : e));
      return;
    }
    if (problem != null) {
      warn(problem);
      System.exit(2);
    }
  }

  private static String start(String options, Instrumentation instrumentation)
      throws IOException, ReflectiveOperationException {
    byte[] pageTemplate;
    try (OwnJar jar = new OwnJar()) {
      Native.load(jar, instrumentation);
      pageTemplate = jar.read("dev/jripple/boot/JRipplePage.bin");
    }
    String problem = new Native().start(options, pageTemplate, newCollectorThread());
    if (problem == null) {
      instrumentation.addTransformer(new Transformer());
    }
    return problem;
  }

  private static Thread newCollectorThread() {
    ThreadGroup root = Thread.currentThread().getThreadGroup();
    while (root.getParent() != null) {
      root = root.getParent();
    }
    return new Thread(root, "jripple collector");
  }

  static void warn(String message) {
    System.err.println("jripple: " + message.replace('\n', ' '));
  }
}
