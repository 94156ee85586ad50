package dev.jripple.ant;

import java.io.IOException;

/** Puts the JVM's argument for the agent into a property. */
public final class AgentTask extends MeasuringTask {
  private String property;

  /** Called by Ant. */
  public AgentTask() {}

  /** Names the property. */
  public void setProperty(String value) {
    property = value;
  }

  @Override
  void run(Scratch scratch) throws IOException {
    getProject().setNewProperty(required(property, "property"), enabled ? flag() : "");
  }
}
