package dev.jripple.maven;

import dev.jripple.build.Baseline;
import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.maven.artifact.DependencyResolutionRequiredException;
import org.apache.maven.execution.ExecutionEvent;
import org.apache.maven.plugin.MojoExecution;
import org.apache.maven.project.MavenProject;
import org.codehaus.plexus.util.xml.Xpp3Dom;

/** Makes one execution of Surefire or Failsafe leave out the tests that no change affects. */
final class Selection {
  private static final List<String> SUREFIRE_INCLUDES =
      Arrays.asList("**/Test*.java", "**/*Test.java", "**/*Tests.java", "**/*TestCase.java");
  private static final List<String> FAILSAFE_INCLUDES =
      Arrays.asList("**/IT*.java", "**/*IT.java", "**/*ITCase.java");

  private final AgentMojo goal;
  private final TestRun run;
  private final Baseline baseline;

  /** This execution's own data. Others may add to the goal's file. */
  private final File data;

  private Selection(AgentMojo goal, TestRun run, MavenProject project, String name) {
    this.goal = goal;
    this.run = run;
    baseline = new Baseline(project.getBasedir(), name);
    data = new File(project.getBuild().getDirectory(), "jripple/" + name + ".data");
  }

  /** Returns null if the execution is left as it is. */
  static Selection start(AgentMojo goal, TestRun run, ExecutionEvent event) {
    if (run.escapedTheAgent()) {
      goal.getLog()
          .warn("All tests run, because they cannot be selected: " + run.whyNothingWasRecorded());
    }
    if (!run.isMeasured() || !run.value("test").isEmpty()) {
      return null;
    }
    MojoExecution execution = event.getMojoExecution();
    String id = execution.getExecutionId();
    String name = execution.getGoal() + (id.startsWith("default") ? "" : "-" + id);
    Selection selection = new Selection(goal, run, event.getProject(), name);
    try {
      selection.prepare();
      return selection;
    } catch (IOException | DependencyResolutionRequiredException e) {
      goal.getLog().warn("All tests run, because they cannot be selected: " + e.getMessage());
      return null;
    }
  }

  private void prepare() throws IOException, DependencyResolutionRequiredException {
    ForkedJvm jvm = new ForkedJvm(goal, run);
    baseline.classPath(jvm.classPath(), goal.ownFolders(), goal.localRepository());
    baseline.wishes(goal.alwaysRun, goal.ignoredFiles, goal.shard);
    narrowScope();
    Baseline.Skipped skipped = baseline.prepare(goal.agentJar(), jvm.describe());
    skipped.warnings.forEach(goal.getLog()::warn);
    goal.getLog().info("jripple: " + skipped.summary);
    Files.createDirectories(data.toPath().getParent());
    Files.deleteIfExists(data.toPath());
    exclude(skipped, !run.execution.getVersion().matches("2\\..*|3\\.0\\.0-M[1-5]"));
    run.replaceInArgLine("destfile=" + goal.destFile(), "destfile=" + data);
  }

  /**
   * Surefire and Failsafe share a folder of tests, and each runs the classes that its patterns
   * name.
   */
  private void narrowScope() {
    List<String> includes = run.values("includes");
    if (includes.isEmpty()) {
      includes = run.isFailsafe() ? FAILSAFE_INCLUDES : SUREFIRE_INCLUDES;
    }
    boolean namesTestsElsewhere =
        !run.value("includesFile").isEmpty() || !run.values("suiteXmlFiles").isEmpty();
    if (!namesTestsElsewhere && includes.stream().allMatch(Selection::isPlain)) {
      baseline.scope(testPatterns(includes), testPatterns(run.values("excludes")));
    }
  }

  /** Whether a pattern of Surefire's names class files with stars alone. */
  private static boolean isPlain(String pattern) {
    return pattern.matches("[\\w*/.]+");
  }

  /** Turns the plain ones among Surefire's patterns into patterns for the names of tests. */
  private static List<String> testPatterns(List<String> patterns) {
    List<String> found = new ArrayList<>();
    for (String pattern : patterns) {
      if (isPlain(pattern)) {
        String path = pattern.replaceFirst("\\.(java|class|\\*)$", "").replaceFirst("^\\*\\*/", "");
        String name = path.replace("**/", "*").replace("**", "*").replace('/', '.');
        found.addAll(
            Arrays.asList(name + "#*", name + "$*", "*." + name + "#*", "*." + name + "$*"));
      }
    }
    return found;
  }

  /** Naming what to leave out, and not what to run, keeps the project's own patterns in force. */
  private void exclude(Baseline.Skipped skipped, boolean takesMethods) throws IOException {
    String ownFile = run.value("excludesFile");
    if (takesMethods && !skipped.tests.isEmpty()) {
      List<String> lines = new ArrayList<>();
      if (!ownFile.isEmpty()) {
        lines.addAll(Files.readAllLines(run.file(ownFile).toPath(), StandardCharsets.UTF_8));
      }
      skipped.tests.forEach(test -> lines.add(test.replace('.', '/')));
      File file = new File(data.getPath().replaceFirst("data$", "excludes"));
      Files.write(file.toPath(), lines, StandardCharsets.UTF_8);
      run.parameter("excludesFile").setValue(file.getPath());
    }
    List<String> patterns = run.values("excludes");
    if (patterns.isEmpty() && ownFile.isEmpty()) {
      // Surefire's default, which holds only while there is no other pattern.
      patterns.add("**/*$*");
    }
    patterns.addAll(skipped.classFiles());
    // The parameter's own value, which -Dsurefire.excludes sets, would take the place of the list.
    Xpp3Dom excludes = run.parameter("excludes");
    excludes.setValue(null);
    while (excludes.getChildCount() > 0) {
      excludes.removeChild(0);
    }
    for (String pattern : patterns) {
      Xpp3Dom exclude = new Xpp3Dom("exclude");
      exclude.setValue(pattern);
      excludes.addChild(exclude);
    }
    run.parameter("failIfNoTests").setValue("false");
  }

  /** Runs when the tests have ended, whether or not they passed. */
  void finish() {
    try {
      Command.Result result = baseline.update(goal.agentJar(), data, goal.destFile());
      result.warnings.forEach(goal.getLog()::warn);
      result.lines.forEach(goal.getLog()::info);
    } catch (IOException e) {
      goal.getLog()
          .error("The baseline stays as it was, and coverage is incomplete: " + e.getMessage());
    }
  }
}
