package dev.jripple.gradle;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.util.Collections;
import java.util.List;
import org.gradle.api.Action;
import org.gradle.api.Task;
import org.gradle.process.CommandLineArgumentProvider;
import org.gradle.process.JavaForkOptions;

/**
 * Gives a task's JVM the agent and an empty data file. The flag holds absolute paths, so it is kept
 * out of the task's inputs, where it would defeat a shared build cache.
 */
final class Measurement implements Action<Task> {
  private final AgentJar jar;
  private final File data;
  private final String flag;
  private boolean provided;

  Measurement(AgentJar jar, File data, String flag) {
    this.jar = jar;
    this.data = data;
    this.flag = flag;
  }

  @SuppressWarnings("unchecked")
  void addTo(Task task) {
    try {
      Object providers = JavaForkOptions.class.getMethod("getJvmArgumentProviders").invoke(task);
      provided = ((List<Object>) providers).add(new Argument(flag));
    } catch (ReflectiveOperationException olderThanGradle46) {
      provided = false;
    }
    task.doFirst(this);
  }

  @Override
  public void execute(Task task) {
    try {
      jar.unpack();
      Files.deleteIfExists(data.toPath());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    if (!provided) {
      ((JavaForkOptions) task).jvmArgs(Collections.singletonList(flag));
    }
  }

  private static final class Argument implements CommandLineArgumentProvider {
    private final String flag;

    Argument(String flag) {
      this.flag = flag;
    }

    @Override
    public Iterable<String> asArguments() {
      return Collections.singletonList(flag);
    }
  }
}
