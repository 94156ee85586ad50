package dev.jripple.gradle;

import dev.jripple.build.Command;
import java.io.File;
import java.util.ArrayList;
import java.util.List;
import org.gradle.api.Task;
import org.gradle.api.provider.Provider;
import org.gradle.api.specs.Spec;
import org.gradle.api.tasks.CacheableTask;
import org.gradle.api.tasks.Input;
import org.gradle.api.tasks.OutputDirectory;
import org.gradle.api.tasks.TaskAction;

/** Prints the table, and writes the report to {@code build/reports/jripple}. */
@CacheableTask
public class ReportTask extends AnalysisTask {
  private Provider<List<String>> formats;
  private Provider<File> destination;

  @Override
  void connect(JRippleExtension settings, Material.Kinds material) {
    super.connect(settings, material);
    setDescription("Runs the tests, and reports their coverage.");
    formats = settings.project.provider(() -> new ArrayList<>(settings.getFormats()));
    destination = settings.project.provider(() -> settings.layout.inBuildFolder("reports/jripple"));
    getOutputs().doNotCacheIf("Cobertura's format holds an absolute path", new WritesCobertura());
  }

  private static final class WritesCobertura implements Spec<Task> {
    @Override
    public boolean isSatisfiedBy(Task task) {
      return ((ReportTask) task).getFormats().stream().anyMatch("cobertura"::equalsIgnoreCase);
    }
  }

  @Override
  List<String> optionsFor(JRippleExtension settings) {
    List<String> options = super.optionsFor(settings);
    File before = settings.layout.fileProperty("jripple.before");
    if (before != null && settings.getFormats().stream().anyMatch("html"::equalsIgnoreCase)) {
      options.add("--before=" + before);
    }
    return options;
  }

  /** Returns the formats to write. */
  @Input
  public List<String> getFormats() {
    return formats.get();
  }

  /** Returns the report's folder. */
  @OutputDirectory
  public File getDestination() {
    return destination.get();
  }

  /** Called by Gradle. */
  @TaskAction
  public void report() {
    Command.Result result = run(new Command("report").reportIn(getDestination(), getFormats()));
    if (result != null) {
      getLogger()
          .lifecycle("{}\nThe report is in {}", String.join("\n", result.lines), getDestination());
    }
  }
}
