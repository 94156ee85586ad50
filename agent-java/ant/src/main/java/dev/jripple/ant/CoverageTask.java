package dev.jripple.ant;

import java.io.IOException;
import org.apache.tools.ant.BuildException;
import org.apache.tools.ant.Project;
import org.apache.tools.ant.Task;
import org.apache.tools.ant.TaskContainer;
import org.apache.tools.ant.UnknownElement;
import org.apache.tools.ant.types.Commandline;

/** Adds the agent to the JVM of the task inside it, such as java, junit or testng. */
public final class CoverageTask extends MeasuringTask implements TaskContainer {
  private Task inner;

  /** Called by Ant. */
  public CoverageTask() {}

  @Override
  public void addTask(Task task) {
    if (inner != null) {
      throw new BuildException("coverage takes only one task", task.getLocation());
    }
    inner = task;
  }

  @Override
  void run(Scratch scratch) throws IOException {
    if (inner == null) {
      throw new BuildException("coverage needs a task inside it, such as junit", getLocation());
    }
    if (enabled) {
      Commandline.Argument argument = newJvmArgument();
      requireFork();
      argument.setValue(flag());
    }
    inner.perform();
  }

  /** The tasks that start a JVM have this method in common, but no interface for it. */
  private Commandline.Argument newJvmArgument() {
    inner.maybeConfigure();
    Object task = inner instanceof UnknownElement ? ((UnknownElement) inner).getRealThing() : inner;
    try {
      return (Commandline.Argument) task.getClass().getMethod("createJvmarg").invoke(task);
    } catch (ReflectiveOperationException e) {
      throw new BuildException(
          inner.getTaskName() + " takes no jvmarg; give it the property that the task agent sets",
          inner.getLocation());
    }
  }

  /** TestNG's task always starts a JVM. */
  private void requireFork() {
    Object fork = inner.getRuntimeConfigurableWrapper().getAttributeMap().get("fork");
    boolean forks = Project.toBoolean(getProject().replaceProperties(String.valueOf(fork)));
    if (!forks && !inner.getTaskName().endsWith("testng")) {
      throw new BuildException(
          "coverage needs a JVM of its own, so set fork=\"true\"", inner.getLocation());
    }
  }
}
