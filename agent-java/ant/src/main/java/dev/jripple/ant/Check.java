package dev.jripple.ant;

import dev.jripple.build.Rules;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** The element {@code check} of a report. */
public final class Check {
  private final List<Rule> rules = new ArrayList<>();
  boolean failsOnViolation = true;
  String violationsProperty;

  Check() {}

  /** Sets whether a broken rule fails the build. */
  public void setFailOnViolation(boolean value) {
    failsOnViolation = value;
  }

  /** Names a property that gets the messages about broken rules. */
  public void setViolationsProperty(String value) {
    violationsProperty = value;
  }

  /** Called by Ant. */
  public void addRule(Rule rule) {
    rules.add(rule);
  }

  Rules rules() {
    Rules all = new Rules();
    for (Rule rule : rules) {
      for (Limit limit : rule.limits) {
        all.rule(rule.element, rule.includes, rule.excludes);
        all.limit(limit.counter, limit.value, limit.minimum, limit.maximum);
      }
    }
    return all;
  }

  /** The element {@code rule}. */
  public static final class Rule {
    private final List<Limit> limits = new ArrayList<>();
    private String element = "BUNDLE";
    private List<String> includes = Collections.emptyList();
    private List<String> excludes = Collections.emptyList();

    /** Called by Ant. */
    public Rule() {}

    /** Sets what the rule is applied to. */
    public void setElement(String value) {
      element = value;
    }

    /** Sets the patterns of the names that it is applied to. */
    public void setIncludes(String value) {
      includes = Collections.singletonList(value);
    }

    /** Sets the patterns of the names that it is not applied to. */
    public void setExcludes(String value) {
      excludes = Collections.singletonList(value);
    }

    /** Called by Ant. */
    public void addLimit(Limit limit) {
      limits.add(limit);
    }
  }

  /** The element {@code limit}. */
  public static final class Limit {
    private String counter = "INSTRUCTION";
    private String value = "COVEREDRATIO";
    private String minimum;
    private String maximum;

    /** Called by Ant. */
    public Limit() {}

    /** Sets what is counted. */
    public void setCounter(String value) {
      counter = value;
    }

    /** Sets which of its values is limited. */
    public void setValue(String value) {
      this.value = value;
    }

    /** Sets the floor. */
    public void setMinimum(String value) {
      minimum = value;
    }

    /** Sets the ceiling. */
    public void setMaximum(String value) {
      maximum = value;
    }
  }
}
