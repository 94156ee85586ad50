package dev.jripple.agent;

import java.io.IOException;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.List;

/** Measuring a JVM that is already running, and leaving it as it was. */
public final class Attachment {
  /** Each batch stops the program once. Smaller ones keep the pauses short. */
  private static final int BATCH = 500;

  private static Transformer transformer;

  private Attachment() {}

  /**
   * The entry point of an attach. {@code jripple attach} passes {@code @FILE}, a file that holds
   * the options and takes the answer. Other tools pass the options themselves.
   */
  public static void agentmain(String argument, Instrumentation instrumentation)
      throws IOException {
    if (argument != null && argument.startsWith("@")) {
      Path letter = Paths.get(argument.substring(1));
      String problem =
          attach(new String(Files.readAllBytes(letter), StandardCharsets.UTF_8), instrumentation);
      Files.write(
          letter, (problem == null ? "attached" : problem).getBytes(StandardCharsets.UTF_8));
      return;
    }
    String problem = attach(argument, instrumentation);
    if (problem != null) {
      Agent.warn(problem);
    }
  }

  private static synchronized String attach(String options, Instrumentation instrumentation) {
    String problem =
        Agent.active ? "it is measured already" : Agent.tryToStart(options, instrumentation);
    if (problem == null) {
      transformer = new Transformer();
      transformer.addTo(instrumentation, true);
      retransformMeasuredClasses(instrumentation);
    }
    return problem;
  }

  /** Returns why it cannot be done, or null. */
  static synchronized String detach(Instrumentation instrumentation) {
    if (transformer == null) {
      return "only an agent that was attached can be detached";
    }
    instrumentation.removeTransformer(transformer);
    transformer = null;
    retransformMeasuredClasses(instrumentation);
    Agent.stop();
    return null;
  }

  private static void retransformMeasuredClasses(Instrumentation instrumentation) {
    List<Class<?>> classes = new ArrayList<>();
    for (Class<?> type : instrumentation.getAllLoadedClasses()) {
      if (instrumentation.isModifiableClass(type) && Transformer.measures(type)) {
        classes.add(type);
      }
    }
    for (int start = 0; start < classes.size(); start += BATCH) {
      retransform(instrumentation, classes.subList(start, Math.min(start + BATCH, classes.size())));
    }
  }

  /** One class that the JVM refuses fails its whole batch, so a failed batch is halved. */
  private static void retransform(Instrumentation instrumentation, List<Class<?>> classes) {
    try {
      instrumentation.retransformClasses(classes.toArray(new Class<?>[0]));
    } catch (UnmodifiableClassException | RuntimeException | LinkageError | InternalError e) {
      if (classes.size() > 1) {
        retransform(instrumentation, classes.subList(0, classes.size() / 2));
        retransform(instrumentation, classes.subList(classes.size() / 2, classes.size()));
      } else if (transformer != null) {
        Native.noteUnmeasured(
            classes.get(0).getName().replace('.', '/'),
            "the JVM would not retransform it (" + e + ")");
      }
    }
  }
}
