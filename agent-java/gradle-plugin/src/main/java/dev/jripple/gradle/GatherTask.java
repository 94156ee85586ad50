package dev.jripple.gradle;

import dev.jripple.build.AgentFailure;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import org.gradle.api.DefaultTask;
import org.gradle.api.Project;
import org.gradle.api.Task;
import org.gradle.api.execution.TaskExecutionGraph;
import org.gradle.api.file.FileCollection;
import org.gradle.api.provider.Provider;
import org.gradle.api.tasks.Input;
import org.gradle.api.tasks.InputFiles;
import org.gradle.api.tasks.OutputDirectory;
import org.gradle.api.tasks.PathSensitive;
import org.gradle.api.tasks.PathSensitivity;
import org.gradle.api.tasks.TaskAction;

/**
 * Copies the data of one project's measured tasks to where reports take it from. It runs after
 * {@code test}, and takes only the tasks that are part of this build, so that no data is stale.
 */
public class GatherTask extends DefaultTask {
  private FileCollection candidates;
  private Provider<List<String>> wanted;
  private Provider<File> destination;

  /** Called by Gradle. */
  public GatherTask() {}

  static File destinationIn(Layout layout) {
    return layout.inBuildFolder("jripple/gathered");
  }

  void connect(JRippleExtension settings) {
    Project project = settings.project;
    Layout layout = settings.layout;
    setDescription("Gathers the coverage data that this build has recorded.");
    Callable<List<Task>> measured = settings::measuredTasks;
    Callable<List<Task>> mainTest =
        () ->
            settings.measuredTasks().stream()
                .filter(task -> task.getName().equals("test"))
                .collect(Collectors.toList());
    dependsOn(mainTest);
    mustRunAfter(measured);
    Callable<List<File>> files = () -> filesOf(settings.measuredTasks());
    candidates = project.files(files);
    wanted = project.provider(() -> pathsInThisBuild(settings));
    destination = project.provider(() -> destinationIn(layout));
  }

  private static List<File> filesOf(List<Task> tasks) {
    List<File> files = new ArrayList<>();
    for (Task task : tasks) {
      files.add(Layout.dataOf(task));
      files.add(AgentFailure.noteBeside(Layout.dataOf(task)));
    }
    return files;
  }

  private static List<String> pathsInThisBuild(JRippleExtension settings) {
    TaskExecutionGraph graph = settings.project.getGradle().getTaskGraph();
    List<Task> tasks = settings.measuredTasks();
    tasks.removeIf(task -> !graph.hasTask(task));
    return filesOf(tasks).stream().map(File::getPath).collect(Collectors.toList());
  }

  /** Returns the files that the project's measured tasks may have left, in any build. */
  @InputFiles
  @PathSensitive(PathSensitivity.ABSOLUTE)
  public FileCollection getCandidates() {
    return candidates;
  }

  /** Returns the paths of those that belong to this build. */
  @Input
  public List<String> getWanted() {
    return wanted.get();
  }

  /** Returns the folder of the copies. */
  @OutputDirectory
  public File getDestination() {
    return destination.get();
  }

  /** Called by Gradle. */
  @TaskAction
  public void gather() throws IOException {
    File folder = getDestination();
    for (File old : folder.listFiles()) {
      Files.delete(old.toPath());
    }
    int count = 0;
    for (String path : getWanted()) {
      File file = new File(path);
      if (file.exists()) {
        // A search for data files goes by their extension, and should not find each one twice.
        String name = file.getName().replaceFirst("\\.cov$", ".data");
        Files.copy(file.toPath(), new File(folder, ++count + "-" + name).toPath());
      }
    }
  }
}
