package dev.jripple.gradle;

import dev.jripple.build.Baseline;
import dev.jripple.build.Command;
import dev.jripple.build.TestJvm;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import org.gradle.api.Action;
import org.gradle.api.Project;
import org.gradle.api.Task;
import org.gradle.api.logging.Logger;
import org.gradle.api.provider.Property;
import org.gradle.api.provider.Provider;
import org.gradle.api.tasks.testing.Test;
import org.gradle.api.tasks.testing.TestDescriptor;
import org.gradle.api.tasks.testing.TestListener;
import org.gradle.api.tasks.testing.TestResult;
import org.gradle.util.GradleVersion;

/** Makes a test task leave out the tests that no change affects. */
final class Selection implements Action<Task> {
  private final Provider<Setup> setup;

  private Selection(Provider<Setup> setup) {
    this.setup = setup;
  }

  /** Calls a getter that not every Gradle has. */
  private static Object ask(Object target, String getter) {
    try {
      return target == null ? null : target.getClass().getMethod(getter).invoke(target);
    } catch (ReflectiveOperationException e) {
      return null;
    }
  }

  static void addTo(Test task, Provider<Setup> setup, Project project) {
    // Gradle 9 takes it for a mistake if a task with test classes runs none.
    // As a convention, this gives way to whatever the build script says.
    Object failsWithoutTests = ask(task, "getFailOnNoDiscoveredTests");
    try {
      if (failsWithoutTests != null) {
        Property.class
            .getMethod("convention", Provider.class)
            .invoke(failsWithoutTests, project.provider(() -> !setup.get().selects));
      }
    } catch (ReflectiveOperationException e) {
      task.getLogger().info("jripple cannot allow {} to run no test", task, e);
    }
    task.doFirst(new Selection(setup));
  }

  @Override
  public void execute(Task task) {
    Setup values = setup.get();
    if (!values.selects) {
      return;
    }
    Test test = (Test) task;
    Object named = ask(test.getFilter(), "getCommandLineIncludePatterns");
    if (named instanceof Set && !((Set<?>) named).isEmpty()) {
      return;
    }
    Object options = test.getOptions();
    List<Object> choice =
        new ArrayList<>(
            Arrays.asList(
                test.getIncludes(), test.getExcludes(), test.getFilter().getIncludePatterns()));
    for (String kind : Arrays.asList("Tags", "Engines", "Groups", "Categories")) {
      choice.add(ask(options, "getInclude" + kind));
      choice.add(ask(options, "getExclude" + kind));
    }
    List<String> arguments = new ArrayList<>(test.getAllJvmArgs());
    arguments.removeIf(argument -> argument.startsWith("-Dorg.gradle."));
    Baseline baseline =
        new Baseline(values.projectFolder, task.getName())
            .classPath(test.getClasspath().getFiles(), values.ownFolders, values.gradleUserHome)
            .wishes(values.alwaysRun, values.ignoredFiles, values.shard);
    // The daemon's own environment differs from one terminal to the next.
    Map<String, Object> environment = new TreeMap<>(test.getEnvironment());
    environment
        .entrySet()
        .removeIf(entry -> String.valueOf(entry.getValue()).equals(System.getenv(entry.getKey())));
    try {
      TestJvm jvm =
          new TestJvm(values.rootFolder, values.repositories, launcherOf(test))
              .arguments(arguments)
              .setting("the version of Gradle", GradleVersion.current().getVersion())
              .setting("the choice of tests", choice)
              .setting("the tests' environment", environment);
      Baseline.Skipped skipped = baseline.prepare(values.jar.unpack(), jvm);
      skipped.warnings.forEach(warning -> task.getLogger().warn("jripple: {}", warning));
      task.getLogger().lifecycle("jripple: {}", skipped.summary);
      exclude(test, skipped);
      test.addTestListener(new Ending(values, baseline, task.getLogger()));
    } catch (IOException e) {
      task.getLogger()
          .warn("jripple: all tests run, because they cannot be selected: {}", e.getMessage());
    }
  }

  /** A toolchain comes before the task's own setting. */
  private static File launcherOf(Test test) {
    Object ofToolchain = ask(ask(ask(test, "getJavaLauncher"), "getOrNull"), "getExecutablePath");
    Object path = ofToolchain != null ? ofToolchain : test.getExecutable();
    return path == null ? TestJvm.ownLauncher() : new File(path.toString());
  }

  private void exclude(Test test, Baseline.Skipped skipped) throws IOException {
    test.exclude(skipped.classFiles());
    if (skipped.classes.isEmpty() && skipped.tests.isEmpty()) {
      return;
    }
    test.getFilter().setFailOnNoMatchingTests(false);
    // Gradle 4 can only name the tests to run, and these add up with the build's own patterns.
    if (!test.getFilter().getIncludePatterns().isEmpty()) {
      return;
    }
    if (skipped.tests.isEmpty()) {
      if (skipped.others.isEmpty()) {
        // Gradle 8 complains of a task that runs no test, unless it has a filter.
        test.getFilter().includeTestsMatching("*");
      }
      return;
    }
    Set<String> partly =
        skipped.tests.stream().map(name -> name.split("#")[0]).collect(Collectors.toSet());
    Set<String> patterns = new TreeSet<>();
    test.getCandidateClassFiles()
        .visit(
            file -> {
              String path = file.getPath();
              String name = path.replaceFirst("\\.class$", "").replace('/', '.');
              if (path.endsWith(".class")
                  && !name.matches(".*\\$\\d.*")
                  && !partly.contains(name)) {
                patterns.add(name + ".*");
              }
            });
    for (String selected : skipped.others) {
      if (partly.contains(selected.split("#")[0])) {
        patterns.add(selected.replace('#', '.'));
        patterns.add(selected.replace('#', '.') + "[*");
      }
    }
    patterns.forEach(test.getFilter()::includeTestsMatching);
  }

  /** A task's last actions do not run when a test fails, but its outermost suite always ends. */
  private static final class Ending implements TestListener {
    private final Setup setup;
    private final Baseline baseline;
    private final Logger logger;

    Ending(Setup setup, Baseline baseline, Logger logger) {
      this.setup = setup;
      this.baseline = baseline;
      this.logger = logger;
    }

    @Override
    public void afterSuite(TestDescriptor suite, TestResult result) {
      try {
        if (suite.getParent() == null) {
          Command.Result ending = baseline.update(setup.jar.unpack(), setup.data, setup.data);
          ending.warnings.forEach(warning -> logger.warn("jripple: {}", warning));
          ending.lines.forEach(logger::lifecycle);
        }
      } catch (IOException e) {
        logger.error(
            "jripple: the baseline stays as it was, and coverage is incomplete: {}",
            e.getMessage());
      }
    }

    @Override
    public void beforeSuite(TestDescriptor suite) {}

    @Override
    public void beforeTest(TestDescriptor test) {}

    @Override
    public void afterTest(TestDescriptor test, TestResult result) {}
  }
}
