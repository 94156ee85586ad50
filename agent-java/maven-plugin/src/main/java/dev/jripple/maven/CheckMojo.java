package dev.jripple.maven;

import dev.jripple.build.AgentFailure;
import dev.jripple.build.Command;
import dev.jripple.build.Rules;
import java.io.File;
import java.io.IOException;
import java.util.Collections;
import java.util.List;
import org.apache.maven.plugin.MojoFailureException;
import org.apache.maven.plugins.annotations.LifecyclePhase;
import org.apache.maven.plugins.annotations.Mojo;
import org.apache.maven.plugins.annotations.Parameter;

/** Fails the build unless coverage meets the rules. */
@Mojo(name = "check", defaultPhase = LifecyclePhase.VERIFY, threadSafe = true)
public final class CheckMojo extends AnalysisMojo {
  /** The rules. Without these and {@code minimum}, those of the module's {@code jripple.toml}. */
  @Parameter private List<Rule> rules;

  /** Floors in the command's short form, such as {@code line=80%}. */
  @Parameter(property = "jripple.minimum")
  private List<String> minimum;

  /** Whether a broken rule fails the build, or only warns. */
  @Parameter(property = "jripple.haltOnFailure", defaultValue = "true")
  private boolean haltOnFailure;

  /** The data file. */
  @Parameter(property = "jripple.dataFile", defaultValue = "${project.build.directory}/jripple.cov")
  private File dataFile;

  @Override
  void run() throws IOException, MojoFailureException {
    try {
      check();
    } catch (AgentFailure e) {
      fail("Coverage cannot be checked. " + e.getMessage());
    }
  }

  private void check() throws IOException, MojoFailureException {
    Command command =
        analysis(
            "check",
            project,
            Collections.singletonList(project),
            Collections.singletonList(dataFile));
    if (command == null) {
      TestRun tests = Build.of(session).testRun(project);
      if (tests != null && tests.escapedTheAgent()) {
        fail("Coverage cannot be checked: " + tests.whyNothingWasRecorded());
      }
      return;
    }
    if (rules != null && !rules.isEmpty()) {
      File file = new File(project.getBuild().getDirectory(), "jripple-rules.toml");
      Rules all = new Rules();
      rules.forEach(rule -> rule.addTo(all));
      command.option("rules", all.writeTo(file));
    }
    Command.Result result =
        run(command.options("min", minimum).option("name", project.getArtifactId()), project);
    if (result.passed) {
      result.lines.forEach(getLog()::info);
    } else {
      fail(String.join("\n", result.lines));
    }
  }

  private void fail(String message) throws MojoFailureException {
    if (haltOnFailure) {
      throw new MojoFailureException(message);
    }
    getLog().warn(message);
  }
}
