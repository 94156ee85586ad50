package dev.jripple.agent;

import java.lang.management.ManagementFactory;
import javax.management.JMException;
import javax.management.ObjectName;

/** The MBean's registration, in a class of its own so that JMX loads only when it is wanted. */
final class Jmx {
  private static final String NAME = "dev.jripple:type=Runtime";

  private Jmx() {}

  static void setRegistered(boolean registered) {
    try {
      if (registered) {
        ManagementFactory.getPlatformMBeanServer()
            .registerMBean(new Control(), new ObjectName(NAME));
      } else {
        ManagementFactory.getPlatformMBeanServer().unregisterMBean(new ObjectName(NAME));
      }
    } catch (JMException e) {
      Agent.warn("cannot change the MBean " + NAME + ": " + e);
    }
  }
}
