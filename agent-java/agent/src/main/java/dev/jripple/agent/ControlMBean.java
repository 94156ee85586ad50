package dev.jripple.agent;

import java.io.IOException;

/**
 * The MBean {@code dev.jripple:type=Runtime}. It has the names of JaCoCo's, and the meanings of
 * {@link dev.jripple.JRipple}.
 */
public interface ControlMBean {
  /** Returns jripple's version. */
  String getVersion();

  /** Returns the name of the session. */
  String getSessionId();

  /** Names the session. */
  void setSessionId(String name);

  /** Writes the hits to the agent's data file. */
  void dump(boolean reset) throws IOException;

  /** Discards the hits. */
  void reset();

  /** Returns the hits as the bytes of a data file. */
  byte[] getExecutionData(boolean reset);
}
