package dev.jripple.agent;

import java.io.IOException;
import java.lang.instrument.Instrumentation;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.Arrays;
import java.util.List;

/** Measuring a JVM that is already running, and leaving it as it was. */
public final class Attachment {
  private static Transformer transformer;

  private Attachment() {}

  /**
   * The entry point of an attach. {@code jripple attach} passes {@code @FILE}, a file that holds
   * the options and takes the answer. Other tools pass the options themselves.
   */
  public static void agentmain(String argument, Instrumentation instrumentation)
      throws IOException {
    if (argument != null && argument.startsWith("@")) {
      try {
        answer(Paths.get(argument.substring(1)), instrumentation);
      } catch (SecurityException e) {
        // The answer cannot be written either.
        Agent.warn("nothing will be measured: " + Failures.describe(e));
      }
      return;
    }
    String problem = attach(argument, instrumentation);
    if (problem != null) {
      Agent.warn(problem);
    }
  }

  private static void answer(Path letter, Instrumentation instrumentation) throws IOException {
    String options = new String(Files.readAllBytes(letter), StandardCharsets.UTF_8);
    String problem = attach(options, instrumentation);
    Files.write(letter, (problem == null ? "attached" : problem).getBytes(StandardCharsets.UTF_8));
  }

  /** Returns what is wrong, or null. The JVM would print an exception into the program's output. */
  private static String attach(String options, Instrumentation instrumentation) {
    try {
      return start(options, instrumentation);
    } catch (RuntimeException | LinkageError e) {
      return Failures.describe(e);
    }
  }

  private static synchronized String start(String options, Instrumentation instrumentation) {
    String problem =
        Agent.active ? "it is measured already" : Agent.tryToStart(options, instrumentation);
    if (problem == null) {
      transformer = new Transformer();
      transformer.addTo(instrumentation, true);
      LoadedClasses.addProbes(instrumentation, measurable(instrumentation));
    }
    return problem;
  }

  /** Returns why it cannot be done, or null. */
  static synchronized String detach(Instrumentation instrumentation) {
    if (transformer == null) {
      return "only an agent that was attached can be detached";
    }
    transformer.removeFrom(instrumentation);
    transformer = null;
    LoadedClasses.removeProbes(instrumentation, measurable(instrumentation));
    Agent.stop();
    return null;
  }

  private static List<Class<?>> measurable(Instrumentation instrumentation) {
    Class<?>[] loaded = Native.allLoadedClasses(instrumentation);
    return LoadedClasses.measurable(instrumentation, Arrays.asList(loaded));
  }
}
