package dev.jripple.ant;

import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.net.URISyntaxException;
import org.apache.tools.ant.BuildException;
import org.apache.tools.ant.Project;
import org.apache.tools.ant.Task;

/** What all tasks share. */
public abstract class JRippleTask extends Task {
  JRippleTask() {}

  /** {@code scratch} is a folder for this run alone. */
  abstract void run(Scratch scratch) throws IOException;

  @Override
  public final void execute() {
    try (Scratch scratch = new Scratch()) {
      run(scratch);
    } catch (IOException e) {
      throw new BuildException(e.getMessage(), e, getLocation());
    }
  }

  /** The jar of these tasks, which is also the agent and holds the command. */
  static File jar() throws IOException {
    try {
      return new File(
          JRippleTask.class.getProtectionDomain().getCodeSource().getLocation().toURI());
    } catch (URISyntaxException | IllegalArgumentException e) {
      throw new IOException("jripple.jar must be a plain file", e);
    }
  }

  /** Runs a command in the project's folder, and logs its warnings. */
  Command.Result run(Command command) throws IOException {
    Command.Result result = command.run(jar(), getProject().getBaseDir());
    result.warnings.forEach(warning -> log(warning, Project.MSG_WARN));
    return result;
  }

  /** Returns the value of an attribute that must be given. */
  <T> T required(T value, String attribute) {
    if (value == null) {
      throw new BuildException("the attribute " + attribute + " is missing", getLocation());
    }
    return value;
  }
}
