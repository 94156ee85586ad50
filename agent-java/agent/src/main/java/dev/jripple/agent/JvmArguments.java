package dev.jripple.agent;

import java.io.File;
import java.io.IOException;
import java.lang.management.ManagementFactory;

/** The JVM's own arguments, from the command line, argument files and environment variables. */
final class JvmArguments {
  private static final String AGENT = "-javaagent:";

  private JvmArguments() {}

  /** Returns null if this JVM does not tell. */
  static String[] get() {
    String[] arguments = Agent.isInstalled() ? Native.jvmArguments() : null;
    if (arguments != null) {
      return arguments;
    }
    // Java 8 has only this way, which takes longer. It does not start the MBean server.
    try {
      return ManagementFactory.getRuntimeMXBean().getInputArguments().toArray(new String[0]);
    } catch (LinkageError | SecurityException e) {
      return null;
    }
  }

  /**
   * Returns the agent's options as they were typed. The JVM hands them to {@code premain} as if its
   * command line were in the encoding of class files, but decodes its list of arguments properly.
   */
  static String agentOptions(String given) {
    // In the C locale the list has question marks for all that is not ASCII.
    String encoding = System.getProperty("sun.jnu.encoding", "");
    String[] arguments =
        encoding.equals("ANSI_X3.4-1968") || encoding.endsWith("ASCII") ? null : get();
    if (arguments == null) {
      return given;
    }
    try (OwnJar jar = new OwnJar()) {
      File own = new File(jar.path()).getCanonicalFile();
      for (String argument : arguments) {
        int equals = argument.indexOf('=');
        if (argument.startsWith(AGENT)
            && equals > 0
            && new File(argument.substring(AGENT.length(), equals))
                .getCanonicalFile()
                .equals(own)) {
          String typed = argument.substring(equals + 1);
          return startAlike(typed, given) ? typed : given;
        }
      }
      return given;
    } catch (IOException e) {
      return given;
    }
  }

  /** Whether two texts agree up to the first character that is not ASCII. */
  private static boolean startAlike(String typed, String given) {
    int ascii = Agent.asciiLength(typed);
    return given.startsWith(typed.substring(0, ascii));
  }
}
