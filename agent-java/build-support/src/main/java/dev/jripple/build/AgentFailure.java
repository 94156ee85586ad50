package dev.jripple.build;

import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.Map;

/**
 * The agent could not start in a JVM of the build, so a report would lack what ran there. The agent
 * lets that JVM run on, and leaves the cause in a note beside the data file.
 */
public final class AgentFailure extends IOException {
  /** What a note's name adds to that of its data file. */
  public static final String SUFFIX = ".failure";

  private static final long serialVersionUID = 1;

  private AgentFailure(String cause) {
    super("A JVM of this build ran unmeasured: " + cause);
  }

  /** Returns where the note for a data file is, if there is one. */
  public static File noteBeside(File data) {
    return new File(data.getPath() + SUFFIX);
  }

  /** Removes the note that an earlier run left. */
  public static void forget(File data) throws IOException {
    Files.deleteIfExists(noteBeside(data).toPath());
  }

  /**
   * Tries the agent in a new JVM like this one.
   *
   * @param cache the value of the property {@code jripple.cache}, or null
   */
  public static boolean startsHere(File jar, Map<String, Object> environment, Object cache)
      throws IOException {
    ProcessBuilder trial = new ProcessBuilder(Command.java(), "-javaagent:" + jar + "=output=none");
    if (cache != null) {
      trial.command().add("-Djripple.cache=" + cache);
    }
    trial.command().add("-version");
    environment.forEach((name, value) -> trial.environment().put(name, String.valueOf(value)));
    Process process = trial.redirectErrorStream(true).start();
    try (BufferedReader said =
        new BufferedReader(
            new InputStreamReader(process.getInputStream(), StandardCharsets.UTF_8))) {
      return said.lines().filter(line -> line.startsWith("jripple: ")).count() == 0;
    }
  }

  /** Throws an {@code AgentFailure} if {@code note} exists. */
  public static void throwIfNoted(File note) throws IOException {
    if (note.exists()) {
      throw new AgentFailure(
          new String(Files.readAllBytes(note.toPath()), StandardCharsets.UTF_8).trim());
    }
  }
}
