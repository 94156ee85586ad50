package dev.jripple.agent;

import java.io.IOException;
import java.util.Objects;

/** Behind both {@link dev.jripple.JRipple}, which programs should use, and the MBean. */
public final class Control implements ControlMBean {
  /** Makes a handle on the one agent of this JVM. */
  public Control() {}

  /** Returns whether an agent measures this JVM. */
  public static boolean isActive() {
    return Agent.active;
  }

  static void requireAgent() {
    if (!isActive()) {
      throw new IllegalStateException(
          "jripple does not measure this JVM; start it with -javaagent:jripple.jar");
    }
  }

  @Override
  public String getVersion() {
    return Control.class.getPackage().getImplementationVersion();
  }

  @Override
  public String getSessionId() {
    requireAgent();
    return Native.sessionId();
  }

  @Override
  public void setSessionId(String name) {
    requireAgent();
    Native.setSessionId(Objects.requireNonNull(name));
  }

  @Override
  public void dump(boolean reset) throws IOException {
    dump(reset, false);
  }

  static void dump(boolean reset, boolean asJaCoCo) throws IOException {
    requireAgent();
    String problem = Native.dump(reset, asJaCoCo);
    if (problem != null) {
      throw new IOException(problem);
    }
  }

  @Override
  public void reset() {
    requireAgent();
    Native.reset();
  }

  @Override
  public byte[] getExecutionData(boolean reset) {
    return snapshot(reset, false);
  }

  static byte[] snapshot(boolean reset, boolean asJaCoCo) {
    requireAgent();
    byte[] data = Native.snapshot(reset, asJaCoCo);
    if (data == null) {
      requireAgent();
      throw new OutOfMemoryError("the heap has no room for a snapshot of the coverage");
    }
    return data;
  }
}
