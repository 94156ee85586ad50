package dev.jripple.agent;

import static dev.jripple.agent.Events.CLASS_PATH;
import static dev.jripple.agent.Events.NAME;
import static dev.jripple.agent.Events.OPEN;
import static dev.jripple.agent.Events.READ;
import static dev.jripple.agent.Events.REFLECT;
import static dev.jripple.agent.Events.START_PROCESS;
import static dev.jripple.agent.Events.UPDATE;
import static dev.jripple.agent.Events.WRITE;

import java.io.File;
import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.zip.ZipFile;

/**
 * With {@code pertest=true}, hears from a few classes of the JDK which files, classes and processes
 * the program uses. The calls are listed in {@code per_test/hooks.rs}.
 */
final class Uses implements ClassFileTransformer {
  /**
   * Some classes that the running test has reflected on, so that asking again costs next to
   * nothing.
   */
  private static final String[] reflected = new String[512];

  /**
   * Tools that start processes for their own sake: to watch their parent, or to attach an agent.
   */
  private static final String[] OWN_PROCESSES = {
    "org.apache.maven.surefire.booter.PpidChecker", "net.bytebuddy.agent.ByteBuddyAgent"
  };

  private static volatile boolean listening;
  private static volatile boolean knowsClassPath;

  private Uses() {}

  static void listen(Instrumentation instrumentation) {
    if (instrumentation == null || listening) {
      return;
    }
    // The calls come from inside class loaders, so all that they need is loaded beforehand.
    for (Object sample : new Object[] {new Object(), new File(""), Uses.class}) {
      on(OPEN, sample, new ArrayList<>());
    }
    counts(READ, ".class");
    try {
      List<Class<?>> classes = new ArrayList<>();
      for (String name : Native.hookedJdkClasses().split(" ")) {
        classes.add(Class.forName(name.replace('/', '.'), false, null));
      }
      instrumentation.addTransformer(new Uses(), true);
      instrumentation.retransformClasses(classes.toArray(new Class<?>[0]));
      noteJvm();
      listening = true;
    } catch (ClassNotFoundException
        | UnmodifiableClassException
        | RuntimeException
        | LinkageError e) {
      Native.noteBlindSpot("this JVM lets none of its own classes take hooks (" + e + ")");
    }
  }

  private static void noteJvm() {
    String[] arguments = JvmArguments.get();
    if (arguments == null) {
      Native.noteBlindSpot("this JVM does not tell its arguments");
    }
    Native.noteJvm(
        System.getProperty("java.home"),
        System.getProperty("java.io.tmpdir"),
        arguments == null ? "" : String.join("\0", arguments));
  }

  @Override
  public byte[] transform(
      ClassLoader loader, String name, Class<?> redefined, ProtectionDomain domain, byte[] bytes) {
    return loader == null && redefined != null ? Native.hookJdkClass(name, bytes) : null;
  }

  /** By now a build tool has put the real class path in the place of its launcher's. */
  static void testsSwitched() {
    Arrays.fill(reflected, null);
    if (listening && !knowsClassPath) {
      knowsClassPath = true;
      String modules = System.getProperty("jdk.module.path", "");
      Native.noteUse(
          CLASS_PATH, modules + File.pathSeparator + System.getProperty("java.class.path", ""));
    }
  }

  static void on(int event, Object subject, Object detail) {
    try {
      String name = event == REFLECT ? newlyReflected((Class<?>) subject) : name(subject);
      int use = event == OPEN ? opening(detail) : event;
      if (listening && name != null && counts(use, name)) {
        Native.noteUse(use, name);
      }
    } catch (RuntimeException e) {
      // One of the program's own objects threw it, and the JDK is about to meet the same.
    }
  }

  /** Whether a use is the test's own, and not that of the JDK or of a tool. */
  private static boolean counts(int use, String name) {
    if (use == NAME) {
      return !name.startsWith("java.");
    }
    if (use == START_PROCESS) {
      return !isToolsOwn(false);
    }
    // Class files are looked for in every folder of the class path, and loaded ones have probes.
    if (name.endsWith(".class")) {
      return use == READ && !isToolsOwn(true);
    }
    return true;
  }

  /** Whether one of {@link #OWN_PROCESSES} is on the stack, or if so asked, a class loader. */
  private static boolean isToolsOwn(boolean orClassLoaders) {
    for (StackTraceElement frame : new Throwable().getStackTrace()) {
      if (orClassLoaders && frame.getMethodName().startsWith("loadClass")) {
        return true;
      }
      for (String tool : OWN_PROCESSES) {
        if (frame.getClassName().startsWith(tool)) {
          return true;
        }
      }
    }
    return false;
  }

  private static String newlyReflected(Class<?> type) {
    String name = type.getName();
    int slot = name.hashCode() & (reflected.length - 1);
    if (name.equals(reflected[slot]) || type.getClassLoader() == null) {
      return null;
    }
    reflected[slot] = name;
    return name;
  }

  /** It calls nothing that the program can have overridden. */
  private static String name(Object subject) {
    if (subject instanceof String) {
      return (String) subject;
    } else if (subject instanceof File) {
      File file = (File) subject;
      return (file.getClass() == File.class ? file : new File(file, "")).getPath();
    } else if (subject instanceof ZipFile) {
      return subject.getClass().getClassLoader() == null ? ((ZipFile) subject).getName() : null;
    } else if (subject instanceof Path) {
      return subject.getClass().getName().startsWith("sun.nio.fs.") ? subject.toString() : null;
    }
    return subject instanceof ProcessBuilder ? "" : null;
  }

  private static int opening(Object mode) {
    if (mode instanceof Collection) {
      Collection<?> options = (Collection<?>) mode;
      boolean writes =
          options.contains(StandardOpenOption.WRITE) || options.contains(StandardOpenOption.APPEND);
      if (!writes) {
        return READ;
      }
      return options.contains(StandardOpenOption.READ) ? UPDATE : WRITE;
    }
    return "r".equals(mode) ? READ : UPDATE;
  }
}
