package dev.jripple.gradle;

import java.lang.reflect.InvocationTargetException;
import org.gradle.api.Action;
import org.gradle.api.DomainObjectCollection;
import org.gradle.api.GradleException;
import org.gradle.api.Project;
import org.gradle.api.Task;
import org.gradle.api.tasks.TaskContainer;

/** Creates and configures a task only if the build needs it. Before Gradle 4.9, does so at once. */
final class LazyTasks {
  private LazyTasks() {}

  /** Returns something that stands for the task wherever Gradle takes a task's dependency. */
  static <T extends Task> Object register(
      Project project, String name, Class<T> type, Action<T> configure) {
    try {
      return TaskContainer.class
          .getMethod("register", String.class, Class.class, Action.class)
          .invoke(project.getTasks(), name, type, configure);
    } catch (InvocationTargetException e) {
      throw new GradleException("cannot add the task " + name, e.getCause());
    } catch (ReflectiveOperationException olderGradle) {
      return createNow(project, name, type, configure);
    }
  }

  @SuppressWarnings("deprecation")
  private static <T extends Task> T createNow(
      Project project, String name, Class<T> type, Action<T> configure) {
    return project.getTasks().create(name, type, configure);
  }

  /** Configures each task of this type, whenever it comes to be created. */
  static <T extends Task> void configureEach(Project project, Class<T> type, Action<T> configure) {
    DomainObjectCollection<T> tasks = project.getTasks().withType(type);
    try {
      DomainObjectCollection.class
          .getMethod("configureEach", Action.class)
          .invoke(tasks, configure);
    } catch (InvocationTargetException e) {
      throw new GradleException("cannot configure the tasks of " + project, e.getCause());
    } catch (ReflectiveOperationException olderGradle) {
      tasks.all(configure);
    }
  }
}
