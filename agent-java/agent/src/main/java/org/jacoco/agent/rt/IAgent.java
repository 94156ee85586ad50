package org.jacoco.agent.rt;

import java.io.IOException;

/** The interface through which programs control JaCoCo's agent, as jripple offers it. */
public interface IAgent {
  /** Returns jripple's version. */
  String getVersion();

  /** Returns the name of the session. */
  String getSessionId();

  /** Names the session. */
  void setSessionId(String name);

  /** Discards the hits. */
  void reset();

  /** Returns the hits as the bytes of an {@code .exec} file. */
  byte[] getExecutionData(boolean reset);

  /** Writes the hits to where the agent's option {@code output} says. */
  void dump(boolean reset) throws IOException;
}
