package dev.jripple.agent;

import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.lang.management.ManagementFactory;
import java.security.AccessController;
import java.security.PrivilegedAction;
import java.security.ProtectionDomain;
import java.util.concurrent.atomic.AtomicBoolean;
import javax.management.JMException;
import javax.management.MBeanServer;
import javax.management.MBeanServerFactory;
import javax.management.ObjectName;
import javax.management.StandardMBean;

/**
 * The MBean's registration, in a class of its own so that JMX loads only when it is wanted.
 *
 * <p>Starting the platform's MBean server settles the log manager and the server's builder, which
 * the program may want to choose in {@code main}. So the agent leaves the start to whoever first
 * asks for the server, and a hook registers the MBean before that call returns.
 */
final class Jmx {
  private static final String NAME = "dev.jripple:type=Runtime";
  private static final String JACOCOS_NAME = "org.jacoco:type=Runtime";

  private static final AtomicBoolean awaitsServer = new AtomicBoolean();
  private static volatile MBeanServer registeredWith;
  private static final AtomicBoolean hasJaCoCosName = new AtomicBoolean();
  private static boolean isHooked;

  private Jmx() {}

  /** {@code instrumentation} may be null. Then there can be no hook, and the server starts now. */
  static void offer(Instrumentation instrumentation) {
    awaitsServer.set(true);
    boolean canWait = instrumentation != null && hook(instrumentation);
    if (!canWait || platformServerRuns()) {
      serverIsThere(ManagementFactory.getPlatformMBeanServer());
    }
  }

  /** Only the platform's server has the JVM's own MBeans. */
  private static boolean platformServerRuns() {
    try {
      for (MBeanServer server : MBeanServerFactory.findMBeanServer(null)) {
        if (server.isRegistered(new ObjectName(ManagementFactory.RUNTIME_MXBEAN_NAME))) {
          return true;
        }
      }
      return false;
    } catch (JMException e) {
      throw new IllegalStateException(e);
    }
  }

  private static boolean hook(Instrumentation instrumentation) {
    if (!isHooked) {
      Class<?> factory = ManagementFactory.class;
      Hook hook = new Hook();
      try {
        instrumentation.addTransformer(hook, true);
        instrumentation.retransformClasses(factory);
        isHooked = hook.isInPlace;
      } catch (UnmodifiableClassException | UnsupportedOperationException e) {
        return false;
      }
    }
    return isHooked;
  }

  /** Called each time that anyone gets the platform's server. It throws nothing at them. */
  static void serverIsThere(Object server) {
    if (!awaitsServer.compareAndSet(true, false)) {
      return;
    }
    try {
      // The caller may be code that a security manager trusts less than the agent.
      AccessController.doPrivileged((PrivilegedAction<Void>) () -> register((MBeanServer) server));
    } catch (VirtualMachineError | LinkageError e) {
      // The stack or the heap is full. The next caller tries again.
      awaitsServer.set(true);
    }
  }

  private static Void register(MBeanServer server) {
    try {
      server.registerMBean(new Control(), new ObjectName(NAME));
      registeredWith = server;
      registerAsJaCoCo(server);
    } catch (JMException | RuntimeException e) {
      Agent.warn("cannot register the MBean " + NAME + ": " + e);
    }
    return null;
  }

  private static void registerAsJaCoCo(MBeanServer server) throws JMException {
    ObjectName name = new ObjectName(JACOCOS_NAME);
    if (!JaCoCo.wantsItsMBean && !server.isRegistered(name)) {
      server.registerMBean(new StandardMBean(new JaCoCoControl(), ControlMBean.class), name);
      hasJaCoCosName.set(true);
    }
  }

  static void withdrawAsJaCoCo() {
    if (hasJaCoCosName.getAndSet(false)) {
      unregister(JACOCOS_NAME);
    }
  }

  static void withdraw() {
    awaitsServer.set(false);
    withdrawAsJaCoCo();
    unregister(NAME);
    registeredWith = null;
  }

  private static void unregister(String name) {
    MBeanServer server = registeredWith;
    try {
      if (server != null) {
        server.unregisterMBean(new ObjectName(name));
      }
    } catch (JMException | RuntimeException e) {
      Agent.warn("cannot unregister the MBean " + name + ": " + e);
    }
  }

  /**
   * Adds the call to {@link #serverIsThere}. It stays registered, for others' retransformations.
   */
  private static final class Hook implements ClassFileTransformer {
    private final Class<?> factory = ManagementFactory.class;
    volatile boolean isInPlace;

    @Override
    public byte[] transform(
        ClassLoader loader,
        String name,
        Class<?> redefined,
        ProtectionDomain domain,
        byte[] bytes) {
      if (redefined != factory) {
        return null;
      }
      byte[] hooked = Native.hookJdkClass(name, bytes);
      isInPlace = hooked != null;
      return hooked;
    }
  }
}
