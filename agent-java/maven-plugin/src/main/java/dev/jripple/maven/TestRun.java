package dev.jripple.maven;

import java.io.File;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.maven.execution.ExecutionEvent;
import org.apache.maven.execution.MavenSession;
import org.apache.maven.plugin.MojoExecution;
import org.apache.maven.plugin.PluginParameterExpressionEvaluator;
import org.apache.maven.project.MavenProject;
import org.codehaus.plexus.component.configurator.expression.ExpressionEvaluationException;
import org.codehaus.plexus.util.xml.Xpp3Dom;

/** An execution of Surefire or Failsafe that is about to start. */
final class TestRun {
  private final PluginParameterExpressionEvaluator evaluator;
  final Xpp3Dom configuration;
  final MojoExecution execution;

  /** Its current project is this execution's, also while other modules are built. */
  final MavenSession session;

  private final MavenProject project;
  private final boolean skipped;
  private final boolean hasTests;
  private final boolean forks;
  private final boolean hasAgent;

  static boolean runsTests(MojoExecution execution) {
    String goal = execution.getArtifactId() + ":" + execution.getGoal();
    return goal.equals("maven-surefire-plugin:test")
        || goal.equals("maven-failsafe-plugin:integration-test");
  }

  /** Adds {@code flag}, unless it is null, to an argLine that would lack it. */
  TestRun(ExecutionEvent event, String flag) {
    project = event.getProject();
    execution = event.getMojoExecution();
    session = event.getSession().clone();
    session.setCurrentProject(project);
    evaluator = new PluginParameterExpressionEvaluator(session, event.getMojoExecution());
    configuration = event.getMojoExecution().getConfiguration();
    skipped =
        Arrays.asList(value("skip"), value("skipTests"), value("skipITs"), value("skipExec"))
            .contains("true");
    hasTests = new File(project.getBuild().getTestOutputDirectory()).isDirectory();
    forks = !value("forkCount").equals("0") && !value("forkMode").equals("never");

    String resolved = resolvedArgLine();
    if (flag != null && !resolved.contains(flag)) {
      String argLine = value("argLine");
      parameter("argLine").setValue(flag + " " + argLine);
    }
    hasAgent = flag != null || resolved.contains("jripple");
  }

  /** Surefire itself replaces these properties, later. */
  String resolvedArgLine() {
    String resolved = value("argLine");
    for (String name : project.getProperties().stringPropertyNames()) {
      resolved = resolved.replace("@{" + name + "}", project.getProperties().getProperty(name));
    }
    return resolved;
  }

  void replaceInArgLine(String old, String replacement) {
    String argLine = resolvedArgLine().replace(old, replacement);
    parameter("argLine").setValue(argLine);
  }

  /** Adds it if it is not there. */
  Xpp3Dom parameter(String name) {
    if (configuration.getChild(name) == null) {
      configuration.addChild(new Xpp3Dom(name));
    }
    return configuration.getChild(name);
  }

  String value(String parameter) {
    Xpp3Dom setting = configuration.getChild(parameter);
    return setting == null ? "" : evaluate(setting.getValue());
  }

  /** The values of a parameter that is a list. A property that sets it separates them by commas. */
  List<String> values(String parameter) {
    List<String> values = new ArrayList<>();
    Xpp3Dom setting = configuration.getChild(parameter);
    if (!value(parameter).isEmpty()) {
      values.addAll(Arrays.asList(value(parameter).trim().split("\\s*,\\s*")));
    } else if (setting != null) {
      for (Xpp3Dom child : setting.getChildren()) {
        values.add(evaluate(child.getValue()));
      }
    }
    values.removeIf(String::isEmpty);
    return values;
  }

  /** The file that a parameter means by this path. */
  File file(String path) {
    return project.getBasedir().toPath().resolve(path).toFile();
  }

  boolean isFailsafe() {
    return execution.getArtifactId().equals("maven-failsafe-plugin");
  }

  String evaluate(String expression) {
    try {
      Object value = evaluator.evaluate(expression);
      return value == null ? "" : value.toString();
    } catch (ExpressionEvaluationException e) {
      // Surefire is about to report it.
      return "";
    }
  }

  /** Whether tests are about to run with the agent. */
  boolean isMeasured() {
    return !skipped && hasTests && forks && hasAgent;
  }

  /** Whether there were tests to measure, and the set-up kept the agent from them. */
  boolean escapedTheAgent() {
    return !skipped && hasTests && !(forks && hasAgent);
  }

  String whyNothingWasRecorded() {
    if (escapedTheAgent()) {
      return forks
          ? "the tests' argLine does not refer to the property that propertyName names"
          : "forkCount=0 runs the tests inside Maven's own JVM, which has no agent";
    }
    return skipped ? "the tests were skipped" : "no test was found";
  }
}
