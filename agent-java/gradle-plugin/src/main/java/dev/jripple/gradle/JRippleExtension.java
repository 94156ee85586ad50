package dev.jripple.gradle;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.gradle.api.Project;
import org.gradle.api.Task;
import org.gradle.api.file.FileCollection;
import org.gradle.api.tasks.testing.Test;
import org.gradle.process.JavaForkOptions;

/** The block {@code jripple { ... }} of a build script. */
public class JRippleExtension {
  final Project project;
  final Layout layout;

  /** The project's own files of each {@link Material}, by the name of its configuration. */
  final Map<String, FileCollection> offers = new LinkedHashMap<>();

  private final Set<Task> measured = new LinkedHashSet<>();
  final List<String> rules = new ArrayList<>();
  private final Map<String, Object> agentOptions = new LinkedHashMap<>();
  private List<String> includes = new ArrayList<>();
  private List<String> excludes = new ArrayList<>();
  private List<String> excludeMethods = new ArrayList<>();
  private boolean excludeGenerated;
  private List<String> formats = new ArrayList<>(Arrays.asList("html", "xml"));
  private List<String> alwaysRun = new ArrayList<>();
  private List<String> ignoredFiles = new ArrayList<>();
  private boolean enabled = true;
  private boolean select;
  private String shard;

  /** Called by Gradle. */
  public JRippleExtension(Project project) {
    this.project = project;
    layout = new Layout(project);
    Object wish = layout.property("jripple.select");
    select = wish != null && !"false".equals(wish);
    Object part = layout.property("jripple.shard");
    shard = part == null ? null : part.toString();
  }

  /**
   * Measures a task that starts a JVM, such as {@code run}. Test tasks are measured in any case.
   */
  public void measure(Task task) {
    if (!(task instanceof JavaForkOptions)) {
      throw new IllegalArgumentException(task + " starts no JVM that jripple could measure");
    }
    if (measured.add(task)) {
      Measurement.addTo(task, this);
    }
  }

  /** The measured tasks. Asking creates the test tasks that were only registered so far. */
  List<Task> measuredTasks() {
    if (!enabled) {
      return new ArrayList<>();
    }
    Set<Task> tasks = new LinkedHashSet<>(project.getTasks().withType(Test.class));
    tasks.addAll(measured);
    return new ArrayList<>(tasks);
  }

  /**
   * Adds a floor for {@code jrippleCheck}, such as {@code line=80%} or {@code class:branch=0.5}.
   */
  public void minimum(String rule) {
    rules.add("--min=" + rule);
  }

  /** Adds a ceiling for {@code jrippleCheck}, such as {@code method:complexity.totalcount=20}. */
  public void maximum(String rule) {
    rules.add("--max=" + rule);
  }

  boolean hasRules() {
    return !rules.isEmpty();
  }

  /** Returns whether tasks are measured. */
  public boolean isEnabled() {
    return enabled;
  }

  /** Turns measuring on or off. */
  public void setEnabled(boolean enabled) {
    this.enabled = enabled;
  }

  /**
   * Returns the patterns of classes to measure and report on; with none, the build's own classes.
   */
  public List<String> getIncludes() {
    return texts(includes);
  }

  /** Sets {@link #getIncludes}. */
  public void setIncludes(List<String> includes) {
    this.includes = new ArrayList<>(includes);
  }

  /** Returns the patterns of classes to leave out. */
  public List<String> getExcludes() {
    return texts(excludes);
  }

  /** Sets {@link #getExcludes}. */
  public void setExcludes(List<String> excludes) {
    this.excludes = new ArrayList<>(excludes);
  }

  /** Returns the patterns of methods to leave out of reports and checks. */
  public List<String> getExcludeMethods() {
    return texts(excludeMethods);
  }

  /** Sets {@link #getExcludeMethods}. */
  public void setExcludeMethods(List<String> excludeMethods) {
    this.excludeMethods = new ArrayList<>(excludeMethods);
  }

  /** Returns whether the classes that an annotation processor generated are left out. */
  public boolean isExcludeGenerated() {
    return excludeGenerated;
  }

  /** Sets {@link #isExcludeGenerated}. */
  public void setExcludeGenerated(boolean excludeGenerated) {
    this.excludeGenerated = excludeGenerated;
  }

  /**
   * Returns the formats of the report: any of html, xml, csv, json, lcov, cobertura and markdown.
   */
  public List<String> getFormats() {
    return texts(formats);
  }

  /** Sets {@link #getFormats}. */
  public void setFormats(List<String> formats) {
    this.formats = new ArrayList<>(formats);
  }

  /**
   * Returns whether test tasks run only the tests that the changes since their last run can affect.
   */
  public boolean isSelect() {
    return select;
  }

  /** Sets {@link #isSelect}. */
  public void setSelect(boolean select) {
    this.select = select;
  }

  /** Returns K/N if this machine runs only part K of the selected tests, which N share; or null. */
  public String getShard() {
    return shard;
  }

  /** Sets {@link #getShard}. */
  public void setShard(String shard) {
    this.shard = shard;
  }

  /** Returns the patterns of tests or test classes that are selected in any case. */
  public List<String> getAlwaysRun() {
    return texts(alwaysRun);
  }

  /** Sets {@link #getAlwaysRun}. */
  public void setAlwaysRun(List<String> alwaysRun) {
    this.alwaysRun = new ArrayList<>(alwaysRun);
  }

  /** Returns the patterns of resources and files whose changes select no test. */
  public List<String> getIgnoredFiles() {
    return texts(ignoredFiles);
  }

  /** Sets {@link #getIgnoredFiles}. */
  public void setIgnoredFiles(List<String> ignoredFiles) {
    this.ignoredFiles = new ArrayList<>(ignoredFiles);
  }

  /** Returns further options of the agent, by name. */
  public Map<String, Object> getAgentOptions() {
    return agentOptions;
  }

  /**
   * Groovy puts its own kind of string into these lists. They stay the same lists, so that adding
   * works.
   */
  @SuppressWarnings("unchecked")
  private static List<String> texts(List<String> list) {
    ((List<Object>) (List<?>) list).replaceAll(String::valueOf);
    return list;
  }
}
