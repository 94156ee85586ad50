package dev.jripple.gradle;

import dev.jripple.build.Baseline;
import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.gradle.api.DefaultTask;
import org.gradle.api.GradleException;
import org.gradle.api.Project;
import org.gradle.api.file.FileCollection;
import org.gradle.api.provider.Provider;
import org.gradle.api.tasks.SourceSet;
import org.gradle.api.tasks.TaskAction;
import org.gradle.api.tasks.testing.Test;

/**
 * Shows what a change to one project touches. It compares with {@code -Pjripple.before}, or else
 * with the classes of the last run that selected tests.
 */
public class ImpactTask extends DefaultTask {
  private FileCollection classes;
  private FileCollection testClassPath;
  private Provider<Question> question;

  /** Called by Gradle. */
  public ImpactTask() {}

  /** What to compare, and where things are. The configuration cache can store it. */
  private static final class Question {
    final List<File> ownFolders;
    final File gradleUserHome;
    final File folder;
    final File data;
    final File destination;
    final File before;
    final String member;

    Question(JRippleExtension settings) {
      Layout layout = settings.layout;
      ownFolders = layout.ownFolders();
      gradleUserHome = layout.gradleUserHome();
      folder = settings.project.getProjectDir();
      data = layout.inBuildFolder("jripple/test.cov");
      destination = layout.inBuildFolder("reports/jripple-impact");
      before = layout.fileProperty("jripple.before");
      member = Objects.toString(layout.property("jripple.member"), null);
    }
  }

  void connect(JRippleExtension settings) {
    Project project = settings.project;
    setGroup("verification");
    setDescription("Shows what a change touches, and which of it no test reaches.");
    classes = filesOf(settings, "main", main -> main.getOutput().getClassesDirs());
    testClassPath = filesOf(settings, "test", SourceSet::getRuntimeClasspath);
    question = project.provider(() -> new Question(settings));
    dependsOn(testClassPath);
    mustRunAfter(
        project.getTasks().withType(Test.class).matching(task -> task.getName().equals("test")));
  }

  private static FileCollection filesOf(
      JRippleExtension settings, String sourceSet, Function<SourceSet, FileCollection> part) {
    Callable<Object> files =
        () -> {
          SourceSet found = settings.layout.sourceSet(sourceSet);
          return found == null ? Collections.emptyList() : part.apply(found);
        };
    return settings.project.files(files);
  }

  /** Called by Gradle. */
  @TaskAction
  public void show() {
    List<File> after =
        classes.getFiles().stream().filter(File::exists).collect(Collectors.toList());
    if (after.isEmpty()) {
      return;
    }
    Question asked = question.get();
    Command command = new Command("impact").impactIn(asked.destination);
    try {
      if (asked.before == null && asked.member == null) {
        new Baseline(asked.folder, "test")
            .classPath(testClassPath.getFiles(), asked.ownFolders, asked.gradleUserHome)
            .compareIn(command);
      } else {
        command
            .option("before", asked.before)
            .option("member", asked.member)
            .options("after", after);
        if (asked.data.length() > 0) {
          command.arguments(Collections.singletonList(asked.data));
        }
      }
      Command.Result result =
          command.run(new AgentJar(asked.gradleUserHome).unpack(), asked.folder);
      result.warnings.forEach(warning -> getLogger().warn("jripple: {}", warning));
      getLogger()
          .lifecycle("{}\nMore is in {}", String.join("\n", result.lines), asked.destination);
    } catch (IOException e) {
      throw new GradleException(e.getMessage(), e);
    }
  }
}
