package dev.jripple.gradle;

import dev.jripple.build.AgentFailure;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.util.Collections;
import java.util.List;
import org.gradle.api.Action;
import org.gradle.api.Project;
import org.gradle.api.Task;
import org.gradle.api.provider.Provider;
import org.gradle.api.specs.Spec;
import org.gradle.api.tasks.TaskOutputs;
import org.gradle.api.tasks.testing.Test;
import org.gradle.process.CommandLineArgumentProvider;
import org.gradle.process.JavaForkOptions;

/**
 * Gives a task's JVM the agent and an empty data file. The flag holds absolute paths, so it is kept
 * out of the task's inputs, where it would defeat a shared build cache.
 */
final class Measurement implements Action<Task> {
  private final Provider<Setup> setup;

  private Measurement(Provider<Setup> setup) {
    this.setup = setup;
  }

  static void addTo(Task task, JRippleExtension settings) {
    Project project = settings.project;
    Provider<Setup> setup = project.provider(() -> new Setup(settings, task));
    task.getInputs().property("jripple", project.provider(() -> setup.get().cacheKey));
    TaskOutputs outputs = task.getOutputs();
    outputs.file(project.provider(() -> Layout.dataOf(task))).withPropertyName("jripple");
    // As an output, the note of a failure cannot be parted from its empty result by the build
    // cache.
    outputs
        .file(project.provider(() -> AgentFailure.noteBeside(Layout.dataOf(task))))
        .withPropertyName("jrippleFailure");
    outputs.upToDateWhen(new MayBeReused(setup));
    outputs.doNotCacheIf("jripple selects its tests", new Selects(setup));
    outputs.doNotCacheIf("jripple's agent cannot start here", new AgentCannotStart(setup));
    if (task instanceof Test) {
      Selection.addTo((Test) task, setup, project);
    }
    addArgumentProvider(task, setup);
    task.doFirst(new Measurement(setup));
  }

  @SuppressWarnings("unchecked")
  private static void addArgumentProvider(Task task, Provider<Setup> setup) {
    try {
      Object providers = JavaForkOptions.class.getMethod("getJvmArgumentProviders").invoke(task);
      ((List<Object>) providers).add(new Argument(setup));
    } catch (ReflectiveOperationException olderThanGradle46) {
      // The task's first action adds the flag.
    }
  }

  @Override
  public void execute(Task task) {
    Setup values = setup.get();
    if (!values.enabled) {
      return;
    }
    try {
      values.jar.unpack();
      Files.deleteIfExists(values.data.toPath());
      AgentFailure.forget(values.data);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    // Gradle may be too old for the provider, or the build script may have removed it.
    JavaForkOptions jvm = (JavaForkOptions) task;
    if (!jvm.getAllJvmArgs().contains(values.flag)) {
      jvm.jvmArgs(Collections.singletonList(values.flag));
    }
  }

  private static final class Argument implements CommandLineArgumentProvider {
    private final Provider<Setup> setup;

    Argument(Provider<Setup> setup) {
      this.setup = setup;
    }

    @Override
    public Iterable<String> asArguments() {
      Setup values = setup.get();
      return values.enabled ? Collections.singletonList(values.flag) : Collections.emptyList();
    }
  }

  /** Whether the result of an earlier run may stand for this one, if the inputs are the same. */
  private static final class MayBeReused implements Spec<Task> {
    private final Provider<Setup> setup;

    MayBeReused(Provider<Setup> setup) {
      this.setup = setup;
    }

    @Override
    public boolean isSatisfiedBy(Task task) {
      Setup values = setup.get();
      if (!values.enabled) {
        return true;
      }
      // Having an output must not keep `gradle run` from running.
      if (!(task instanceof Test)) {
        return false;
      }
      // Selection knows of files that Gradle does not, and of tests that must always run.
      return !values.selects && !AgentFailure.noteBeside(values.data).exists();
    }
  }

  /**
   * A run without coverage must not reach the cache, where it would fail other machines' reports.
   */
  private static final class AgentCannotStart implements Spec<Task> {
    private final Provider<Setup> setup;

    AgentCannotStart(Provider<Setup> setup) {
      this.setup = setup;
    }

    @Override
    public boolean isSatisfiedBy(Task task) {
      Setup values = setup.get();
      JavaForkOptions jvm = (JavaForkOptions) task;
      try {
        return values.enabled
            && !AgentFailure.startsHere(
                values.jar.unpack(),
                jvm.getEnvironment(),
                jvm.getSystemProperties().get("jripple.cache"));
      } catch (IOException e) {
        return true;
      }
    }
  }

  private static final class Selects implements Spec<Task> {
    private final Provider<Setup> setup;

    Selects(Provider<Setup> setup) {
      this.setup = setup;
    }

    @Override
    public boolean isSatisfiedBy(Task task) {
      return setup.get().selects;
    }
  }
}
