package dev.jripple.build;

import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.List;
import java.util.stream.Collectors;

/** A file of rules for the command {@code check}, in the form of {@code jripple.toml}. */
public final class Rules {
  private final StringBuilder toml = new StringBuilder();

  /** Starts without rules. */
  public Rules() {}

  /** Starts a rule for the elements of a kind whose names match. */
  public Rules rule(String element, List<String> includes, List<String> excludes) {
    toml.append("[[rule]]\n");
    return entry("element", element).list("includes", includes).list("excludes", excludes);
  }

  /** Gives that rule its limit. Either bound may be null. */
  public Rules limit(String counter, String value, String minimum, String maximum) {
    entry("counter", counter).entry("value", value);
    return entry("minimum", minimum).entry("maximum", maximum);
  }

  /** Returns whether there is no rule. */
  public boolean isEmpty() {
    return toml.length() == 0;
  }

  /** Writes the rules, and returns {@code file}. */
  public File writeTo(File file) throws IOException {
    Files.write(file.toPath(), toml.toString().getBytes(StandardCharsets.UTF_8));
    return file;
  }

  private Rules entry(String key, String value) {
    if (value != null) {
      toml.append(key).append(" = ").append(quoted(value)).append('\n');
    }
    return this;
  }

  private Rules list(String key, List<String> values) {
    toml.append(
        values.stream().map(Rules::quoted).collect(Collectors.joining(", ", key + " = [", "]\n")));
    return this;
  }

  private static String quoted(String text) {
    return '"' + text.replace("\\", "\\\\").replace("\"", "\\\"").replaceAll("\\s+", " ") + '"';
  }
}
