package dev.jripple.agent;

import java.nio.charset.StandardCharsets;
import java.util.function.BiFunction;

/**
 * The runtime of classes that {@code jripple instrument} rewrote. They find it by this name, so its
 * name and its shape must never change.
 */
public final class Offline implements BiFunction<String, byte[], byte[]> {
  private static boolean tried;

  /** Called by reflection. */
  public Offline() {}

  /** Returns the table for a page that carries {@code data}; its own if nothing is measured. */
  @Override
  public byte[] apply(String data, byte[] own) {
    synchronized (Agent.class) {
      if (!Agent.active && !tried) {
        tried = true;
        String problem = Agent.tryToStart(OfflineOptions.find(), null);
        if (problem != null) {
          Agent.warn("nothing will be measured: " + problem);
        }
      }
    }
    byte[] table =
        Agent.active ? Native.offlineTable(data.getBytes(StandardCharsets.ISO_8859_1)) : null;
    return table != null ? table : own;
  }
}
