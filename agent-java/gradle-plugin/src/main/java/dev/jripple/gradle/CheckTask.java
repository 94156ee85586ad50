package dev.jripple.gradle;

import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import org.gradle.api.GradleException;
import org.gradle.api.provider.Provider;
import org.gradle.api.tasks.CacheableTask;
import org.gradle.api.tasks.OutputFile;
import org.gradle.api.tasks.TaskAction;

/** Fails unless coverage meets the rules of the build script, or else of {@code jripple.toml}. */
@CacheableTask
public class CheckTask extends AnalysisTask {
  private Provider<File> verdict;
  private Provider<Boolean> hasRules;

  @Override
  void connect(JRippleExtension settings, Material.Kinds material) {
    super.connect(settings, material);
    setDescription("Runs the tests, and fails unless their coverage meets the rules.");
    hasRules = settings.project.provider(settings::hasRules);
    verdict = settings.project.provider(() -> settings.layout.inBuildFolder("jripple/check.txt"));
  }

  @Override
  List<String> optionsFor(JRippleExtension settings) {
    List<String> options = super.optionsFor(settings);
    options.addAll(settings.rules);
    return options;
  }

  /** Returns the file that keeps the verdict, so that a check that passed can be up to date. */
  @OutputFile
  public File getVerdict() {
    return verdict.get();
  }

  /** Called by Gradle. */
  @TaskAction
  public void check() throws IOException {
    // Every project has this task, but most builds state rules in only some.
    boolean wanted = hasRules.get() || getConfiguration().getSingleFile().exists();
    Command.Result result = wanted ? run(new Command("check")) : null;
    if (result == null) {
      getLogger()
          .lifecycle(wanted ? "There is nothing to check." : "This project has no coverage rules.");
      return;
    }
    Files.write(getVerdict().toPath(), result.lines);
    if (!result.passed) {
      throw new GradleException(String.join("\n", result.lines));
    }
  }
}
