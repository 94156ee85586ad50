package dev.jripple.agent;

import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Makes {@code java -jar jripple.jar} run the {@code jripple} command, which is inside the jar. */
public final class Main {
  private Main() {}

  /** Exits with the command's status. */
  public static void main(String[] arguments) throws InterruptedException {
    try {
      System.exit(start(arguments).waitFor());
    } catch (IOException e) {
      Agent.warn(e.getMessage());
      System.exit(2);
    }
  }

  private static Process start(String[] arguments) throws IOException {
    try (OwnJar jar = new OwnJar()) {
      NativeCache cache =
          new NativeCache(jar, Platform.ofCommand(), Platform.WINDOWS ? "jripple.exe" : "jripple");
      while (true) {
        List<String> command = new ArrayList<>(Arrays.asList(arguments));
        File copy = cache.nextCopy();
        command.add(0, copy.getPath());
        ProcessBuilder builder = new ProcessBuilder(command).inheritIO();
        builder.environment().put("JRIPPLE_JAR", jar.path());
        try {
          return builder.start();
        } catch (IOException e) {
          cache.refused(copy, e);
        }
      }
    }
  }
}
