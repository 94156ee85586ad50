package dev.jripple.agent;

import java.io.IOException;
import java.lang.instrument.Instrumentation;
import java.util.ArrayList;
import java.util.List;

/**
 * Starts measuring. This runs before every program's {@code main}, so it does without lambdas,
 * streams, regular expressions and reflection, each of which costs milliseconds on first use.
 */
public final class Agent {
  static volatile boolean active;
  private static volatile Native library;
  private static boolean given;
  private static volatile boolean offersMBean;

  private Agent() {}

  /** The entry point of {@code -javaagent}. */
  public static synchronized void premain(String argument, Instrumentation instrumentation) {
    if (given) {
      warn("the agent is given twice; the first one measures, and the second is ignored");
      return;
    }
    given = true;
    // A machine that cannot run the library is no reason to keep the program from running.
    String problem = install(instrumentation);
    String options = asTyped(argument);
    try {
      if (problem == null) {
        measure(options, instrumentation);
      }
    } catch (RuntimeException | LinkageError e) {
      // Anything that leaves premain aborts the JVM.
      problem = Failures.describe(e);
    }
    if (problem != null) {
      warn("nothing will be measured: " + problem);
      FailureFile.write(options, problem);
    }
  }

  private static void measure(String options, Instrumentation instrumentation) {
    String problem = tryToStart(options, instrumentation);
    if (problem != null) {
      warn(problem);
      System.exit(2);
    }
    noteNeighbours();
    // A transformer that can retransform would have the JVM keep a copy of every class file.
    new Transformer().addTo(instrumentation, false);
    List<Class<?>> early = earlyClasses(instrumentation);
    if (!early.isEmpty()) {
      LoadedClasses.measureEarly(instrumentation, early);
    }
  }

  /** Tells the library of the other agents. Without that it takes any class for rewritten. */
  private static void noteNeighbours() {
    String[] arguments = Native.jvmArguments();
    StringBuilder joined = new StringBuilder();
    for (String argument : arguments == null ? new String[0] : arguments) {
      joined.append(argument).append('\0');
    }
    try {
      Native.noteNeighbours(
          arguments == null ? null : joined.toString(), System.getProperty("java.class.path", ""));
    } catch (SecurityException e) {
      // Comparing each class with its class file only takes longer.
    }
  }

  /** Undoes what the JVM does to options outside ASCII. In a legacy encoding it may drop them. */
  private static String asTyped(String options) {
    if (options == null) {
      return "";
    }
    try {
      boolean isIntact =
          asciiLength(options) == options.length()
              && "UTF-8".equals(System.getProperty("sun.jnu.encoding"));
      return isIntact ? options : JvmArguments.agentOptions(options);
    } catch (RuntimeException | LinkageError e) {
      // A security manager forbids the questions. Anything that leaves premain aborts the JVM.
      return options;
    }
  }

  /** The number of characters before the first one that is not ASCII. */
  static int asciiLength(String text) {
    int length = 0;
    while (length < text.length() && text.charAt(length) < 128) {
      length++;
    }
    return length;
  }

  /** The classes that are loaded already, other than the JDK's core and our own. Usually none. */
  private static List<Class<?>> earlyClasses(Instrumentation instrumentation) {
    List<Class<?>> early = new ArrayList<>();
    for (Class<?> type : Native.allLoadedClasses(instrumentation)) {
      if (type.getClassLoader() != null && !type.getName().startsWith("dev.jripple.agent.")) {
        early.add(type);
      }
    }
    return early;
  }

  /** Starts a recording. Returns what is wrong, or null. {@code instrumentation} may be null. */
  static synchronized String tryToStart(String options, Instrumentation instrumentation) {
    String problem = install(instrumentation);
    if (problem == null) {
      library.instrumentation = instrumentation;
      problem = Native.start(options, program());
    }
    active = problem == null;
    if (active && Native.wantsMBean()) {
      offerMBean(instrumentation);
    }
    if (active && Native.recordsTests()) {
      Uses.listen(instrumentation);
    }
    return problem;
  }

  private static void offerMBean(Instrumentation instrumentation) {
    try {
      Jmx.offer(instrumentation);
      offersMBean = true;
    } catch (NoClassDefFoundError e) {
      warn("jmx=true has no effect, because this JVM lacks the module java.management");
    }
  }

  static void giveUpJaCoCosMBean() {
    if (offersMBean) {
      Jmx.withdrawAsJaCoCo();
    }
  }

  /** Returns null if no agent was started, or only by classes that were instrumented before. */
  static Instrumentation instrumentation() {
    Native installed = library;
    return installed == null ? null : installed.instrumentation;
  }

  static synchronized void stop() {
    active = false;
    if (offersMBean) {
      offersMBean = false;
      Jmx.withdraw();
    }
  }

  /** Whether the native library is loaded and set up. */
  static synchronized boolean isInstalled() {
    return library != null;
  }

  private static String install(Instrumentation instrumentation) {
    if (isInstalled()) {
      return null;
    }
    try (OwnJar jar = new OwnJar()) {
      Native.load(jar, instrumentation);
      Native loaded = new Native();
      loaded.install(
          jar.read("dev/jripple/boot/JRipplePage.bin"),
          newCollectorThread(),
          Native.javaVersion(),
          System.getProperty("java.vm.name", "").contains("J9"));
      library = loaded;
      return null;
    } catch (IOException e) {
      return e.getMessage();
    } catch (ReflectiveOperationException | RuntimeException | LinkageError e) {
      return Failures.describe(e);
    }
  }

  /** The main class or jar, without the arguments, which may hold secrets. */
  private static String program() {
    String command = System.getProperty("sun.java.command", "");
    int jar = command.indexOf(".jar");
    boolean isJar =
        jar >= 0 && command.substring(0, jar + 4).equals(System.getProperty("java.class.path"));
    int end = isJar ? jar + 4 : command.indexOf(' ');
    return end < 0 ? command : command.substring(0, end);
  }

  private static Thread newCollectorThread() {
    ThreadGroup root = Thread.currentThread().getThreadGroup();
    while (root.getParent() != null) {
      root = root.getParent();
    }
    Thread collector = new Thread(root, "jripple collector");
    collector.setContextClassLoader(null);
    return collector;
  }

  static void warn(String message) {
    System.err.println("jripple: " + message.replace("\r", "").replace('\n', ' '));
  }
}
