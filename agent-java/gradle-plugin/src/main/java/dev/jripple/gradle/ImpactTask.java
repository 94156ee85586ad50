package dev.jripple.gradle;

import dev.jripple.build.Baseline;
import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import org.gradle.api.DefaultTask;
import org.gradle.api.GradleException;
import org.gradle.api.Project;
import org.gradle.api.file.FileCollection;
import org.gradle.api.tasks.SourceSet;
import org.gradle.api.tasks.TaskAction;

/**
 * Shows what a change to one project touches. It compares with {@code -Pjripple.before}, or else
 * with the classes of the last run that selected tests.
 */
public class ImpactTask extends DefaultTask {
  private AgentJar jar;
  private FileCollection classes;
  private FileCollection testClassPath;
  private List<File> ownFolders;
  private File gradleUserHome;
  private File folder;
  private File data;
  private File destination;
  private File before;
  private Object member;

  /** Called by Gradle. */
  public ImpactTask() {}

  void connect(Project project) {
    setGroup("verification");
    Callable<Object> needed =
        () -> {
          SourceSet tests = AnalysisTask.sourceSet(project, "test");
          return tests == null ? project.files() : tests.getRuntimeClasspath();
        };
    testClassPath = project.files(needed);
    dependsOn(testClassPath);
    mustRunAfter(project.getTasks().matching(task -> task.getName().equals("test")));
  }

  void prepare(Project project, AgentJar jar, List<File> ownFolders) {
    this.jar = jar;
    this.ownFolders = ownFolders;
    SourceSet main = AnalysisTask.sourceSet(project, "main");
    classes = main == null ? project.files() : main.getOutput().getClassesDirs();
    gradleUserHome = project.getGradle().getGradleUserHomeDir();
    folder = project.getProjectDir();
    data = new File(JRippleExtension.buildFolder(project), "jripple/test.cov");
    destination = new File(JRippleExtension.buildFolder(project), "reports/jripple-impact");
    before =
        project.hasProperty("jripple.before")
            ? project.file(project.property("jripple.before"))
            : null;
    member = project.findProperty("jripple.member");
  }

  /** Called by Gradle. */
  @TaskAction
  public void show() {
    List<File> after =
        classes.getFiles().stream().filter(File::exists).collect(Collectors.toList());
    if (after.isEmpty()) {
      return;
    }
    Command command = new Command("impact").impactIn(destination);
    try {
      if (before == null && member == null) {
        new Baseline(folder, "test")
            .classPath(testClassPath.getFiles(), ownFolders, gradleUserHome)
            .compareIn(command);
      } else {
        command.option("before", before).option("member", member).options("after", after);
        command.arguments(
            data.length() > 0 ? Collections.singletonList(data) : Collections.emptyList());
      }
      Command.Result result = command.run(jar.unpack(), folder);
      result.warnings.forEach(warning -> getLogger().warn("jripple: {}", warning));
      getLogger().lifecycle("{}\nMore is in {}", String.join("\n", result.lines), destination);
    } catch (IOException e) {
      throw new GradleException(e.getMessage(), e);
    }
  }
}
