package dev.jripple.maven;

import dev.jripple.build.Baseline;
import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import org.apache.maven.artifact.DependencyResolutionRequiredException;
import org.apache.maven.execution.ExecutionEvent;
import org.apache.maven.model.Plugin;
import org.apache.maven.plugin.MojoExecution;
import org.apache.maven.project.MavenProject;
import org.codehaus.plexus.util.xml.Xpp3Dom;

/** Makes one execution of Surefire or Failsafe leave out the tests that no change affects. */
final class Selection {
  /** Parameters that do not change what a test does. */
  private static final List<String> HARMLESS =
      Arrays.asList(
          "testFailureIgnore",
          "skipAfterFailureCount",
          "printSummary",
          "trimStackTrace",
          "redirectTestOutputToFile",
          "reportFormat",
          "useFile",
          "failIfNoTests",
          "failIfNoSpecifiedTests",
          "skip",
          "skipTests",
          "skipITs");

  /** Parameters that name a file which the tests' own JVM does not read. */
  private static final List<String> READ_BY_MAVEN =
      Arrays.asList("systemPropertiesFile", "includesFile", "excludesFile");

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
    if (!run.isMeasured() || !run.value("test").isEmpty()) {
      return null;
    }
    MojoExecution execution = event.getMojoExecution();
    String id = execution.getExecutionId();
    String name = execution.getGoal() + (id.startsWith("default") ? "" : "-" + id);
    Selection selection = new Selection(goal, run, event.getProject(), name);
    try {
      selection.prepare(event);
      return selection;
    } catch (IOException | DependencyResolutionRequiredException e) {
      goal.getLog().warn("All tests run, because they cannot be selected: " + e.getMessage());
      return null;
    }
  }

  private void prepare(ExecutionEvent event)
      throws IOException, DependencyResolutionRequiredException {
    MavenProject project = event.getProject();
    String version = event.getMojoExecution().getVersion();
    List<File> classPath =
        project.getTestClasspathElements().stream().map(File::new).collect(Collectors.toList());
    baseline
        .classPath(classPath, goal.ownFolders(), goal.localRepository())
        .setting("the project's folder", project.getBasedir())
        .setting("the JDK", System.getProperty("java.home"))
        .setting("the version of " + event.getMojoExecution().getArtifactId(), version);
    for (Xpp3Dom parameter : run.configuration.getChildren()) {
      String value =
          parameter.getName().equals("argLine") ? run.resolvedArgLine() : text(parameter);
      if (READ_BY_MAVEN.contains(parameter.getName())) {
        value += contents(project.getBasedir().toPath().resolve(value).toFile());
      }
      if (!value.isEmpty() && !HARMLESS.contains(parameter.getName())) {
        baseline.setting("the parameter " + parameter.getName(), value);
      }
    }
    Plugin toolchains = project.getPlugin("org.apache.maven.plugins:maven-toolchains-plugin");
    if (toolchains != null) {
      StringBuilder choice =
          new StringBuilder(contents(event.getSession().getRequest().getUserToolchainsFile()));
      toolchains.getExecutions().forEach(execution -> choice.append(execution.getConfiguration()));
      baseline.setting("the toolchain", choice.append(toolchains.getConfiguration()));
    }
    // Surefire makes system properties of these.
    event
        .getSession()
        .getUserProperties()
        .forEach(
            (name, value) -> {
              if (!name.toString().matches("(jripple|maven|style|surefire|failsafe)\\..*")) {
                baseline.setting("the property " + name, value);
              }
            });
    Baseline.Skipped skipped = baseline.prepare(goal.agentJar(), goal.alwaysRun, goal.ignoredFiles);
    goal.getLog().info("jripple: " + skipped.summary);
    Files.createDirectories(data.toPath().getParent());
    Files.deleteIfExists(data.toPath());
    exclude(skipped, !version.matches("2\\..*|3\\.0\\.0-M[1-5]"));
    run.replaceInArgLine("destfile=" + goal.destFile(), "destfile=" + data);
  }

  private static String contents(File file) throws IOException {
    return file != null && file.isFile()
        ? new String(Files.readAllBytes(file.toPath()), StandardCharsets.ISO_8859_1)
        : "";
  }

  private String text(Xpp3Dom parameter) {
    StringBuilder text = new StringBuilder(run.evaluate(parameter.getValue()));
    for (Xpp3Dom child : parameter.getChildren()) {
      text.append('<').append(child.getName()).append('>').append(text(child));
    }
    return text.toString();
  }

  /** Naming what to leave out, and not what to run, keeps the project's own patterns in force. */
  private void exclude(Baseline.Skipped skipped, boolean takesMethods) throws IOException {
    String ownFile = run.value("excludesFile");
    if (takesMethods && !skipped.tests.isEmpty()) {
      List<String> lines = new ArrayList<>();
      if (!ownFile.isEmpty()) {
        lines.addAll(
            Files.readAllLines(
                goal.project.getBasedir().toPath().resolve(ownFile), StandardCharsets.UTF_8));
      }
      skipped.tests.forEach(test -> lines.add(test.replace('.', '/')));
      File file = new File(data.getPath().replaceFirst("data$", "excludes"));
      Files.write(file.toPath(), lines, StandardCharsets.UTF_8);
      run.parameter("excludesFile").setValue(file.getPath());
    }
    Xpp3Dom excludes = run.parameter("excludes");
    List<String> patterns = skipped.classFiles();
    if (excludes.getChildCount() == 0 && ownFile.isEmpty()) {
      // Surefire's default, which holds only while there is no other pattern.
      patterns.add("**/*$*");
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
      baseline.update(goal.agentJar(), data, goal.destFile()).forEach(goal.getLog()::warn);
    } catch (IOException e) {
      goal.getLog()
          .error("The baseline stays as it was, and coverage is incomplete: " + e.getMessage());
    }
  }
}
