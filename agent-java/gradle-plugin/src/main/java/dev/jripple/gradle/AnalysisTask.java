package dev.jripple.gradle;

import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.gradle.api.DefaultTask;
import org.gradle.api.GradleException;
import org.gradle.api.Project;
import org.gradle.api.Task;
import org.gradle.api.execution.TaskExecutionGraph;
import org.gradle.api.file.ConfigurableFileCollection;
import org.gradle.api.file.FileCollection;
import org.gradle.api.tasks.Input;
import org.gradle.api.tasks.InputFiles;
import org.gradle.api.tasks.PathSensitive;
import org.gradle.api.tasks.PathSensitivity;
import org.gradle.api.tasks.SourceSet;
import org.gradle.api.tasks.SourceSetContainer;

/**
 * What reports and checks share: the data, classes and sources of a project and its subprojects.
 */
public abstract class AnalysisTask extends DefaultTask {
  private ConfigurableFileCollection data;
  private ConfigurableFileCollection classes;
  private ConfigurableFileCollection sources;
  private ConfigurableFileCollection configuration;
  private final List<String> options = new ArrayList<>();
  private File folder;
  private AgentJar jar;

  /** Called by Gradle. */
  public AnalysisTask() {}

  static SourceSet sourceSet(Project project, String name) {
    boolean isJava =
        project.hasProperty("sourceSets") && project.getPluginManager().hasPlugin("java-base");
    return isJava ? ((SourceSetContainer) project.property("sourceSets")).findByName(name) : null;
  }

  private static Stream<JRippleExtension> enabled(Project project) {
    return project.getAllprojects().stream()
        .map(each -> each.getExtensions().findByType(JRippleExtension.class))
        .filter(settings -> settings != null && settings.isEnabled());
  }

  private static List<Task> measuredTasks(Project project) {
    return enabled(project)
        .flatMap(settings -> settings.measured.stream())
        .collect(Collectors.toList());
  }

  private static List<SourceSet> mainSourceSets(Project project) {
    return enabled(project)
        .map(settings -> sourceSet(settings.project, "main"))
        .filter(Objects::nonNull)
        .collect(Collectors.toList());
  }

  /** Runs after {@code test}, and after any other measured task that the build runs. */
  void connect(JRippleExtension settings) {
    Project project = settings.project;
    setGroup("verification");
    data = project.files();
    Callable<List<FileCollection>> folders =
        () ->
            mainSourceSets(project).stream()
                .map(main -> main.getOutput().getClassesDirs())
                .collect(Collectors.toList());
    classes = project.files(folders);
    sources = project.files();
    configuration = project.files("jripple.toml");
    Callable<List<Task>> measured = () -> measuredTasks(project);
    Callable<List<Task>> tests =
        () ->
            measured.call().stream()
                .filter(task -> task.getName().equals("test"))
                .collect(Collectors.toList());
    dependsOn(tests);
    mustRunAfter(measured);
  }

  /** Takes the data of only those tasks that are part of this build, so that none is stale. */
  void prepare(JRippleExtension settings, TaskExecutionGraph graph, AgentJar jar) {
    Project project = settings.project;
    this.jar = jar;
    folder = project.getProjectDir();
    measuredTasks(project).stream()
        .filter(graph::hasTask)
        .forEach(task -> data.from(JRippleExtension.dataOf(task)));
    mainSourceSets(project).forEach(main -> sources.from(main.getAllJava().getSrcDirs()));
    options.add("--name=" + project.getName());
    settings.getIncludes().forEach(pattern -> options.add("--includes=" + pattern));
    settings.getExcludes().forEach(pattern -> options.add("--excludes=" + pattern));
    if (project.hasProperty("jripple.diff")) {
      options.add("--diff=" + project.property("jripple.diff"));
    }
  }

  /** Returns the data files. */
  @InputFiles
  @PathSensitive(PathSensitivity.NONE)
  public FileCollection getData() {
    return data;
  }

  /** Returns the folders of classes. */
  @InputFiles
  @PathSensitive(PathSensitivity.RELATIVE)
  public FileCollection getClasses() {
    return classes;
  }

  /** Returns the folders of sources. */
  @InputFiles
  @PathSensitive(PathSensitivity.RELATIVE)
  public FileCollection getSources() {
    return sources;
  }

  /** Returns {@code jripple.toml}, which need not exist. */
  @InputFiles
  @PathSensitive(PathSensitivity.NONE)
  public FileCollection getConfiguration() {
    return configuration;
  }

  /** Returns the command's options, other than files. */
  @Input
  public List<String> getOptions() {
    return options;
  }

  /**
   * Returns what identifies this run's jripple; with a diff or earlier classes, which Gradle cannot
   * track, this run.
   */
  @Input
  public String getVersion() {
    boolean untracked = options.stream().anyMatch(option -> option.matches("--(diff|before)=.*"));
    return AgentJar.version() + (untracked ? " " + System.currentTimeMillis() : "");
  }

  private static List<File> existing(FileCollection files) {
    return files.getFiles().stream().filter(File::exists).collect(Collectors.toList());
  }

  /** Returns null, having said why, if there is nothing to analyse. */
  Command.Result run(Command command) {
    if (existing(classes).isEmpty()) {
      return null;
    }
    if (existing(data).isEmpty()) {
      getLogger()
          .warn(
              "No coverage was recorded for " + getPath() + ": no measured task had tests to run.");
      return null;
    }
    command
        .arguments(existing(data))
        .options("classfiles", existing(classes))
        .options("sourcefiles", existing(sources));
    try {
      Command.Result result =
          command.arguments(options).flag("allow-empty", true).run(jar.unpack(), folder);
      result.warnings.forEach(warning -> getLogger().warn("jripple: {}", warning));
      return result;
    } catch (IOException e) {
      throw new GradleException(e.getMessage(), e);
    }
  }
}
