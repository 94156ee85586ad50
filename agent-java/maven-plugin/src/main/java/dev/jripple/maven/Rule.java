package dev.jripple.maven;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;

/** A rule of the goal {@code check}. Maven fills the fields. */
public final class Rule {
  private String element = "BUNDLE";
  private List<String> includes = new ArrayList<>();
  private List<String> excludes = new ArrayList<>();
  private List<Limit> limits = new ArrayList<>();

  /** One limit of a rule. */
  public static final class Limit {
    private String counter = "INSTRUCTION";
    private String value = "COVEREDRATIO";
    private String minimum;
    private String maximum;
  }

  /** The rule as {@code jripple.toml} would have it. */
  String toToml() {
    StringBuilder toml = new StringBuilder();
    for (Limit limit : limits) {
      toml.append("[[rule]]\n").append(entry("element", element));
      toml.append(list("includes", includes)).append(list("excludes", excludes));
      toml.append(entry("counter", limit.counter)).append(entry("value", limit.value));
      toml.append(entry("minimum", limit.minimum)).append(entry("maximum", limit.maximum));
    }
    return toml.toString();
  }

  private static String entry(String key, String value) {
    return value == null ? "" : key + " = " + quoted(value) + "\n";
  }

  private static String list(String key, List<String> values) {
    return values.stream().map(Rule::quoted).collect(Collectors.joining(", ", key + " = [", "]\n"));
  }

  private static String quoted(String text) {
    return '"' + text.replace("\\", "\\\\").replace("\"", "\\\"").replaceAll("\\s+", " ") + '"';
  }
}
