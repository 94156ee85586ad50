package org.jacoco.agent.rt;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;

/**
 * Keeps programs working that were written for JaCoCo's agent.
 *
 * <p>The agent also defines this class in the place of JaCoCo's own, in whatever loader has that.
 * So it is one class file, and reaches the rest of jripple only by reflection.
 */
public final class RT {
  private static final String GATE = "dev.jripple.agent.JaCoCoControl";

  private RT() {}

  /**
   * Returns JaCoCo's agent if that runs, and else jripple's.
   *
   * @throws IllegalStateException if neither runs
   */
  public static IAgent getAgent() {
    Object agent = findAgent();
    if (agent instanceof IAgent) {
      return (IAgent) agent;
    }
    Class<?>[] types = {IAgent.class};
    return (IAgent)
        Proxy.newProxyInstance(
            IAgent.class.getClassLoader(),
            types,
            (proxy, method, arguments) -> call(agent, method, arguments));
  }

  private static Object findAgent() {
    try {
      return gate().getMethod("forRuntimeApi").invoke(null);
    } catch (InvocationTargetException e) {
      throw new IllegalStateException(e.getCause().getMessage(), e.getCause());
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException("jripple's agent cannot be reached", e);
    }
  }

  /** An agent's classes are the system loader's. Without an agent they are beside this class. */
  private static Class<?> gate() throws ClassNotFoundException {
    try {
      return Class.forName(GATE, true, ClassLoader.getSystemClassLoader());
    } catch (ClassNotFoundException e) {
      return Class.forName(GATE);
    }
  }

  private static Object call(Object agent, Method method, Object[] arguments) throws Throwable {
    try {
      return agent
          .getClass()
          .getMethod(method.getName(), method.getParameterTypes())
          .invoke(agent, arguments);
    } catch (InvocationTargetException e) {
      throw e.getCause();
    }
  }
}
