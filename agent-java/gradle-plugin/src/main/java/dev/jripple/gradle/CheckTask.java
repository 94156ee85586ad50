package dev.jripple.gradle;

import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import org.gradle.api.GradleException;
import org.gradle.api.execution.TaskExecutionGraph;
import org.gradle.api.tasks.OutputFile;
import org.gradle.api.tasks.TaskAction;

/** Fails unless coverage meets the rules of the build script, or else of {@code jripple.toml}. */
public class CheckTask extends AnalysisTask {
  private File verdict;
  private boolean hasRules;

  @Override
  void prepare(JRippleExtension settings, TaskExecutionGraph graph, AgentJar jar) {
    super.prepare(settings, graph, jar);
    getOptions().addAll(settings.rules);
    hasRules = settings.hasRules();
    verdict = new File(JRippleExtension.buildFolder(settings.project), "jripple/check.txt");
  }

  /** Returns the file that keeps the verdict, so that a check that passed can be up to date. */
  @OutputFile
  public File getVerdict() {
    return verdict;
  }

  /** Called by Gradle. */
  @TaskAction
  public void check() throws IOException {
    // Every project has this task, but most builds state rules in only some.
    boolean wanted = hasRules || getConfiguration().getSingleFile().exists();
    Command.Result result = wanted ? run(new Command("check")) : null;
    if (result == null) {
      getLogger()
          .lifecycle(wanted ? "There is nothing to check." : "This project has no coverage rules.");
      return;
    }
    Files.write(verdict.toPath(), result.lines);
    if (!result.passed) {
      throw new GradleException(String.join("\n", result.lines));
    }
  }
}
