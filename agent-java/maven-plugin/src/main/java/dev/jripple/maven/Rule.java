package dev.jripple.maven;

import dev.jripple.build.Rules;
import java.util.ArrayList;
import java.util.List;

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

  void addTo(Rules rules) {
    for (Limit limit : limits) {
      rules.rule(element, includes, excludes);
      rules.limit(limit.counter, limit.value, limit.minimum, limit.maximum);
    }
  }
}
