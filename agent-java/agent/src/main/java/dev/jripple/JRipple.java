package dev.jripple;

import dev.jripple.agent.Control;
import java.io.IOException;

/**
 * Lets a program control the agent that measures it. All methods are thread-safe, and all but
 * {@link #isActive} throw {@link IllegalStateException} if no agent runs.
 */
public final class JRipple {
  private static final Control CONTROL = new Control();

  private JRipple() {}

  /** Returns whether an agent measures this JVM. */
  public static boolean isActive() {
    return Control.isActive();
  }

  /**
   * Writes the hits since the last reset to the agent's data file, where a later reset leaves them.
   *
   * @param reset whether to count from nothing afterwards
   * @throws IOException if the file cannot be written; nothing is reset then
   */
  public static void dump(boolean reset) throws IOException {
    CONTROL.dump(reset);
  }

  /** Discards the hits since the last reset, except those that {@link #dump} has written. */
  public static void reset() {
    CONTROL.reset();
  }

  /**
   * Returns the hits since the last reset, as the bytes of a data file.
   *
   * @param reset whether to count from nothing afterwards; no hit falls between the two
   */
  public static byte[] snapshot(boolean reset) {
    return CONTROL.getExecutionData(reset);
  }

  /** Returns the name of the session. */
  public static String getSessionId() {
    return CONTROL.getSessionId();
  }

  /** Names the session, for dumps and snapshots from now on. */
  public static void setSessionId(String name) {
    CONTROL.setSessionId(name);
  }
}
