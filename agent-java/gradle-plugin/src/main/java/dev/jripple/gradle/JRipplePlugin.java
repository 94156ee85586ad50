package dev.jripple.gradle;

import java.util.Collections;
import java.util.concurrent.Callable;
import org.gradle.api.Plugin;
import org.gradle.api.Project;
import org.gradle.api.Task;
import org.gradle.api.tasks.testing.Test;

/**
 * Measures every {@code Test} task of a project, and adds {@code jrippleReport}, {@code
 * jrippleCheck} and {@code jrippleImpact}. In a project with subprojects the first two cover them
 * all together.
 *
 * <p>It is compiled against Gradle 4.4, and uses what later versions added where it finds it. Tasks
 * get their values through providers, so none of them needs a {@code Project} while it runs.
 */
public final class JRipplePlugin implements Plugin<Project> {
  @Override
  public void apply(Project project) {
    JRippleExtension settings =
        project.getExtensions().create("jripple", JRippleExtension.class, project);
    LazyTasks.configureEach(project, Test.class, settings::measure);
    // One line in the root project measures the whole build, unless Gradle forbids that.
    if (!settings.layout.isolated) {
      for (Project subproject : project.getSubprojects()) {
        subproject.getPluginManager().apply(JRipplePlugin.class);
      }
    }
    // Before Gradle 4.9 the tasks are made at once, and they need what the subprojects offer.
    addTasks(project, settings);
  }

  private static void addTasks(Project project, JRippleExtension settings) {
    Object gather =
        LazyTasks.register(
            project, "jrippleGather", GatherTask.class, task -> task.connect(settings));
    Material.Kinds material = new Material.Kinds(settings, gather);
    LazyTasks.register(
        project, "jrippleReport", ReportTask.class, task -> task.connect(settings, material));
    Object check =
        LazyTasks.register(
            project, "jrippleCheck", CheckTask.class, task -> task.connect(settings, material));
    LazyTasks.register(project, "jrippleImpact", ImpactTask.class, task -> task.connect(settings));

    Callable<Object> checkIfThereAreRules =
        () -> settings.hasRules() ? check : Collections.emptyList();
    LazyTasks.configureEach(
        project,
        Task.class,
        task -> {
          if (task.getName().equals("check")) {
            task.dependsOn(checkIfThereAreRules);
          }
        });
  }
}
