package dev.jripple.build;

import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.InterruptedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;

/** One run of the {@code jripple} command, which is inside the agent's jar. */
public final class Command {
  private static final Map<String, String> FILES = new TreeMap<>();

  static {
    FILES.put("html", "");
    FILES.put("xml", "jripple.xml");
    FILES.put("csv", "jripple.csv");
    FILES.put("json", "jripple.json");
    FILES.put("lcov", "lcov.info");
    FILES.put("cobertura", "cobertura.xml");
    FILES.put("markdown", "jripple.md");
  }

  private final List<String> arguments = new ArrayList<>();

  /** Starts the arguments with a subcommand. */
  public Command(String subcommand) {
    arguments.add(subcommand);
  }

  /** Adds an option, unless its value is null. */
  public Command option(String name, Object value) {
    if (value != null) {
      arguments.add("--" + name + "=" + value);
    }
    return this;
  }

  /** Adds an option once for each value. {@code values} may be null. */
  public Command options(String name, Collection<?> values) {
    if (values != null) {
      values.forEach(value -> option(name, value));
    }
    return this;
  }

  /** Adds an option without a value, if {@code wanted}. */
  public Command flag(String name, boolean wanted) {
    if (wanted) {
      arguments.add("--" + name);
    }
    return this;
  }

  /** Adds the options that print the table, and write these formats to a folder. */
  public Command reportIn(File folder, Collection<String> formats) {
    for (String each : formats) {
      String format = each.trim().toLowerCase(Locale.ROOT);
      if (!FILES.containsKey(format)) {
        throw new IllegalArgumentException(
            "unknown format " + each + "; there are " + FILES.keySet());
      }
      option(format, new File(folder, FILES.get(format)));
    }
    return flag("table", true);
  }

  /** Adds the options that print an impact, and write its other forms to a folder. */
  public Command impactIn(File folder) {
    option("markdown", new File(folder, "impact.md"))
        .option("json", new File(folder, "impact.json"));
    return option("svg", new File(folder, "impact.svg")).flag("text", true);
  }

  /** Adds an argument as it is. */
  public Command argument(Object value) {
    arguments.add(value.toString());
    return this;
  }

  /** Adds arguments as they are. */
  public Command arguments(Collection<?> values) {
    values.forEach(value -> arguments.add(value.toString()));
    return this;
  }

  /**
   * Runs the command in {@code folder}, where it finds {@code jripple.toml}.
   *
   * @throws IOException with the command's own message, if its input was bad
   */
  public Result run(File jar, File folder) throws IOException {
    // A large build's arguments are more than a command line holds on Windows.
    Path file = Files.createTempFile("jripple", ".arguments");
    try {
      Files.write(file, (String.join("\0", arguments) + "\0").getBytes(StandardCharsets.UTF_8));
      return await(
          new ProcessBuilder(java(), "-jar", jar.getPath(), "@" + file.toAbsolutePath())
              .directory(folder)
              .redirectErrorStream(true)
              .start());
    } finally {
      Files.deleteIfExists(file);
    }
  }

  /** The launcher of the JVM that runs the build. */
  static String java() {
    return new File(System.getProperty("java.home"), "bin/java").getPath();
  }

  private Result await(Process process) throws IOException {
    List<String> lines = new ArrayList<>();
    try (BufferedReader out =
        new BufferedReader(
            new InputStreamReader(process.getInputStream(), StandardCharsets.UTF_8))) {
      out.lines().forEach(lines::add);
      int status = process.waitFor();
      if (status != 0 && (status != 1 || !arguments.get(0).equals("check"))) {
        throw new IOException(String.join("\n", lines));
      }
      return new Result(status == 0, lines);
    } catch (InterruptedException e) {
      process.destroy();
      Thread.currentThread().interrupt();
      throw new InterruptedIOException();
    }
  }

  /** What a command said. */
  public static final class Result {
    private static final String WARNING = "jripple: warning: ";

    /** False if a check failed. */
    public final boolean passed;

    /** Its results. */
    public final List<String> lines = new ArrayList<>();

    /** Its warnings. */
    public final List<String> warnings = new ArrayList<>();

    private Result(boolean passed, List<String> output) {
      this.passed = passed;
      for (String line : output) {
        (line.startsWith(WARNING) ? warnings : lines).add(line.replace(WARNING, ""));
      }
    }
  }
}
