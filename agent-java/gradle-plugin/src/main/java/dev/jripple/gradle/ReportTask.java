package dev.jripple.gradle;

import dev.jripple.build.Command;
import java.io.File;
import java.util.ArrayList;
import java.util.List;
import org.gradle.api.execution.TaskExecutionGraph;
import org.gradle.api.tasks.Input;
import org.gradle.api.tasks.OutputDirectory;
import org.gradle.api.tasks.TaskAction;

/** Prints the table, and writes the report to {@code build/reports/jripple}. */
public class ReportTask extends AnalysisTask {
  private List<String> formats;
  private File destination;

  @Override
  void prepare(JRippleExtension settings, TaskExecutionGraph graph, AgentJar jar) {
    super.prepare(settings, graph, jar);
    formats = new ArrayList<>(settings.getFormats());
    if (settings.project.hasProperty("jripple.before") && formats.contains("html")) {
      getOptions()
          .add("--before=" + settings.project.file(settings.project.property("jripple.before")));
    }
    destination = new File(JRippleExtension.buildFolder(settings.project), "reports/jripple");
  }

  /** Returns the formats to write. */
  @Input
  public List<String> getFormats() {
    return formats;
  }

  /** Returns the report's folder. */
  @OutputDirectory
  public File getDestination() {
    return destination;
  }

  /** Called by Gradle. */
  @TaskAction
  public void report() {
    Command.Result result = run(new Command("report").reportIn(destination, formats));
    if (result != null) {
      getLogger()
          .lifecycle("{}\nThe report is in {}", String.join("\n", result.lines), destination);
    }
  }
}
