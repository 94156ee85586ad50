package dev.jripple.agent;

import java.io.IOException;

/** Behind JaCoCo's MBean and its class {@code RT}: like {@link Control}, in JaCoCo's format. */
public final class JaCoCoControl implements ControlMBean {
  private final Control control = new Control();

  JaCoCoControl() {}

  /** Returns JaCoCo's own agent if that runs, and else a handle on ours. {@code RT} calls it. */
  public static Object forRuntimeApi() {
    Object theirs = JaCoCo.runningAgent();
    if (theirs != null) {
      return theirs;
    }
    Control.requireAgent();
    return new JaCoCoControl();
  }

  @Override
  public String getVersion() {
    return control.getVersion();
  }

  @Override
  public String getSessionId() {
    return control.getSessionId();
  }

  @Override
  public void setSessionId(String name) {
    control.setSessionId(name);
  }

  @Override
  public void dump(boolean reset) throws IOException {
    Control.dump(reset, true);
  }

  @Override
  public void reset() {
    control.reset();
  }

  @Override
  public byte[] getExecutionData(boolean reset) {
    return Control.snapshot(reset, true);
  }
}
