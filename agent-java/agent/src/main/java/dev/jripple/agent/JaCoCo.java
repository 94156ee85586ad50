package dev.jripple.agent;

import java.io.IOException;
import java.lang.instrument.Instrumentation;

/** What the agent does about JaCoCo's own classes, where a program has them. */
final class JaCoCo {
  /** The start of their names. */
  static final String PACKAGE = "org/jacoco/agent/rt/";

  private static final String RUNTIME_API = PACKAGE + "RT";
  private static final String INTERNAL = "org.jacoco.agent.rt.internal";

  /** Whether JaCoCo's agent wants its MBean's name, and would stop the JVM if that were taken. */
  static volatile boolean wantsItsMBean;

  private JaCoCo() {}

  /** Returns the bytes that one of JaCoCo's classes is to have instead of its own, or null. */
  static byte[] isLoading(String name) {
    if (name.endsWith("/JmxRegistration")) {
      wantsItsMBean = true;
      Agent.giveUpJaCoCosMBean();
    }
    return name.equals(RUNTIME_API) ? ownRuntimeApi() : null;
  }

  /** A program that calls JaCoCo's API often has JaCoCo's jar on its class path, before ours. */
  private static byte[] ownRuntimeApi() {
    try (OwnJar jar = new OwnJar()) {
      return jar.read(RUNTIME_API + ".class");
    } catch (IOException | SecurityException e) {
      return null;
    }
  }

  /** Returns null if JaCoCo's agent does not run. */
  static Object runningAgent() {
    Instrumentation instrumentation = Agent.instrumentation();
    if (instrumentation == null) {
      return null;
    }
    for (Class<?> type : Native.allLoadedClasses(instrumentation)) {
      if (type.getName().startsWith(INTERNAL) && type.getName().endsWith(".Agent")) {
        try {
          return type.getMethod("getInstance").invoke(null);
        } catch (ReflectiveOperationException notStarted) {
          // Another loader may have one that is.
        }
      }
    }
    return null;
  }
}
