package dev.jripple.gradle;

import dev.jripple.build.AgentFlag;
import java.io.File;
import java.util.ArrayList;
import java.util.List;
import org.gradle.api.Action;
import org.gradle.api.Project;
import org.gradle.api.Task;
import org.gradle.api.execution.TaskExecutionGraph;
import org.gradle.api.specs.Specs;
import org.gradle.api.tasks.testing.Test;

/** Gives a project's tasks their values, when all build scripts have run. */
final class Preparation implements Action<TaskExecutionGraph> {
  private final JRippleExtension settings;
  private final ImpactTask impact;
  private final AnalysisTask[] analyses;

  Preparation(JRippleExtension settings, ImpactTask impact, AnalysisTask... analyses) {
    this.impact = impact;
    this.settings = settings;
    this.analyses = analyses;
  }

  @Override
  public void execute(TaskExecutionGraph graph) {
    AgentJar jar = new AgentJar(settings.project.getGradle().getGradleUserHomeDir());
    for (Task task : settings.measured) {
      if (graph.hasTask(task) && settings.isEnabled()) {
        File data = JRippleExtension.dataOf(task);
        task.getInputs()
            .property(
                "jripple",
                AgentJar.version()
                    + settings.getIncludes()
                    + settings.getExcludes()
                    + settings.getAgentOptions()
                    + settings.isSelect());
        task.getOutputs().file(data);
        if (!(task instanceof Test)) {
          // Having an output must not keep `gradle run` from running.
          task.getOutputs().upToDateWhen(Specs.satisfyNone());
        }
        boolean selects = settings.isSelect() && task instanceof Test;
        if (selects) {
          new Selection(settings, jar, data, ownFolders()).addTo((Test) task);
          // Tests may read files that Gradle knows nothing of, and some must always run.
          task.getOutputs().upToDateWhen(Specs.satisfyNone());
          task.getOutputs().cacheIf(Specs.satisfyNone());
        }
        String flag = flag(data).option("pertest", selects ? true : null).with(jar.file());
        new Measurement(jar, data, flag).addTo(task);
      }
    }
    if (graph.hasTask(impact)) {
      impact.prepare(settings.project, jar, ownFolders());
    }
    for (AnalysisTask analysis : analyses) {
      if (graph.hasTask(analysis)) {
        analysis.prepare(settings, graph, jar);
      }
    }
  }

  private List<File> ownFolders() {
    List<File> folders = new ArrayList<>();
    for (Project each : settings.project.getRootProject().getAllprojects()) {
      folders.add(each.getProjectDir());
      folders.add(JRippleExtension.buildFolder(each));
    }
    return folders;
  }

  private AgentFlag flag(File data) {
    AgentFlag flag = new AgentFlag().option("destfile", data);
    if (settings.getIncludes().isEmpty()) {
      flag.onlyIn(ownFolders(), settings.project.getGradle().getGradleUserHomeDir());
    }
    settings.getAgentOptions().forEach(flag::option);
    return flag.patterns("includes", settings.getIncludes())
        .patterns("excludes", settings.getExcludes());
  }
}
