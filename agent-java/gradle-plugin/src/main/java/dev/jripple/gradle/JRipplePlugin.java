package dev.jripple.gradle;

import org.gradle.api.Plugin;
import org.gradle.api.Project;
import org.gradle.api.Task;
import org.gradle.api.tasks.testing.Test;

/**
 * Measures every {@code Test} task of a project and its subprojects, and adds {@code
 * jrippleReport}, {@code jrippleCheck} and {@code jrippleImpact} to each. In a project with
 * subprojects the first two cover them all together.
 *
 * <p>It uses only what Gradle 4.4 and Gradle 9 have in common. Tasks and their actions get plain
 * values once the task graph is known, so none of them needs a {@code Project} while it runs.
 */
public final class JRipplePlugin implements Plugin<Project> {
  @Override
  public void apply(Project project) {
    JRippleExtension settings =
        project.getExtensions().create("jripple", JRippleExtension.class, project);
    project.getTasks().withType(Test.class).all(settings::measure);

    AnalysisTask report = project.getTasks().create("jrippleReport", ReportTask.class);
    report.setDescription("Runs the tests, and reports their coverage.");
    AnalysisTask check = project.getTasks().create("jrippleCheck", CheckTask.class);
    check.setDescription("Runs the tests, and fails unless their coverage meets the rules.");
    ImpactTask impact = project.getTasks().create("jrippleImpact", ImpactTask.class);
    impact.setDescription("Shows what a change touches, and which of it no test reaches.");
    impact.connect(project);
    report.connect(settings);
    check.connect(settings);
    project
        .getSubprojects()
        .forEach(subproject -> subproject.getPluginManager().apply(JRipplePlugin.class));

    project.getGradle().getTaskGraph().whenReady(new Preparation(settings, impact, report, check));
    project.afterEvaluate(
        evaluated -> {
          Task lifecycle = project.getTasks().findByName("check");
          if (lifecycle != null && settings.hasRules()) {
            lifecycle.dependsOn(check);
          }
        });
  }
}
