package dev.jripple.agent;

import java.io.File;
import java.io.IOException;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.util.function.IntConsumer;
import java.util.function.ObjIntConsumer;

/** The native library. */
final class Native implements IntConsumer, ObjIntConsumer<Object[]> {
  private static final int FIRST_JAVA_THAT_RESTRICTS_JNI = 24;

  /** Null if only classes that were instrumented ahead of time are measured. */
  volatile Instrumentation instrumentation;

  /** 8, 11, 17 and so on. */
  static int javaVersion() {
    String version = System.getProperty("java.specification.version");
    return Integer.parseInt(version.startsWith("1.") ? version.substring(2) : version);
  }

  static void load(OwnJar jar, Instrumentation instrumentation)
      throws IOException, ReflectiveOperationException {
    NativeCache cache =
        new NativeCache(jar, Platform.ofLibrary(), System.mapLibraryName("jripple_agent"));
    boolean restricted = instrumentation != null && javaVersion() >= FIRST_JAVA_THAT_RESTRICTS_JNI;
    if (restricted) {
      BootDoor.define(
          instrumentation,
          jar.read("dev/jripple/agent/BootDoor$Definer.class"),
          jar.read("dev/jripple/boot/JRippleLoader.bin"));
    }
    try {
      while (true) {
        File library = cache.nextCopy();
        try {
          load(library.getPath(), restricted);
          return;
        } catch (UnsatisfiedLinkError e) {
          cache.refused(library, e);
        }
      }
    } finally {
      if (restricted) {
        JRippleLoader.close();
      }
    }
  }

  private static void load(String path, boolean restricted) {
    if (restricted) {
      JRippleLoader.load(path, Native.class);
    } else {
      System.load(path);
      bind(Native.class);
    }
  }

  private static native void bind(Class<?> natives);

  /** Sets up what lasts as long as the JVM. {@code collector} must be unstarted. */
  native void install(byte[] pageTemplate, Thread collector, int javaVersion, boolean isOpenJ9);

  /** Asks the JDK's internals, which are closed to Java code. Returns null on Java 8. */
  static native String[] jvmArguments();

  /** Unlike the JDK's own way, this draws no warning from {@code -Xcheck:jni}. */
  static Class<?>[] allLoadedClasses(Instrumentation instrumentation) {
    Class<?>[] classes = loadedClasses();
    return classes != null ? classes : instrumentation.getAllLoadedClasses();
  }

  private static native Class<?>[] loadedClasses();

  /** Starts a recording. Returns what is wrong with the options, or null. */
  static native String start(String options, String program);

  /** {@code arguments} are the JVM's, separated by NUL; or null, to have them found out. */
  static native void noteNeighbours(String arguments, String classPath);

  /** Announces a probe's first hit. HotSpot would warn if a page class had this native itself. */
  @Override
  public native void accept(int probe);

  /** Takes an event of a test framework, of shared work or of the JDK from a page class. */
  @Override
  public void accept(Object[] objects, int event) {
    // The table has the events of test frameworks first, and those of the JDK last.
    if (event == Events.MBEAN_SERVER) {
      Jmx.serverIsThere(objects[0]);
    } else if (event >= Events.READ) {
      Uses.on(event, objects[0], objects[1]);
    } else if (event >= Events.INITIALIZER_STARTED) {
      SharedWork.on(event, objects[0]);
    } else {
      TestEvents.on(event, objects[0], objects[1]);
      Uses.testsSwitched();
    }
  }

  static native void testEvent(int step, boolean isTest, String name, int outcome, long thread);

  static native boolean recordsTests();

  /** Returns their names, separated by spaces. */
  static native String hookedJdkClasses();

  /** Returns null for a class that takes no hooks. */
  static native byte[] hookJdkClass(String name, byte[] bytes);

  /** {@code arguments} are separated by NUL. */
  static native void noteJvm(String home, String temporaryFolder, String arguments);

  /** Warns, and records, that tests may use something without the record showing it. */
  static native void noteBlindSpot(String reason);

  /** {@code entry} is empty unless {@code name} is that of an archive. */
  static native void noteUse(int use, String name, String entry);

  static native void workEvent(int step, String className, int contextKey);

  /** Returns the path that a {@code SecureDirectoryStream} is open on, or null. */
  static native Object folderOf(Object stream);

  static native boolean measuresBootClasses();

  static native boolean wantsMBean();

  static native boolean measures(String name, String loader, String protocol, String file);

  /** Returns the class with probes, or null to leave it as it is. */
  static native byte[] rewrite(
      String name,
      byte[] bytes,
      String loader,
      String protocol,
      String file,
      boolean isRedefinition);

  /** From now on the library itself rewrites each class that fails to reach the transformer. */
  static native void catchMissedClasses(boolean canRetransform);

  static native void stopCatchingClasses();

  static native void noteUnmeasured(String name, String reason);

  /** Returns the table for a page that was made ahead of time, or null. */
  static native byte[] offlineTable(byte[] data);

  /** Returns why it failed, or null. */
  static native String dump(boolean reset, boolean asJaCoCo);

  static native void reset();

  /** Returns null if the heap has no room for the data. */
  static native byte[] snapshot(boolean reset, boolean asJaCoCo);

  static native String sessionId();

  static native void setSessionId(String name);

  /** Called by the library, after a reset. */
  void retransform(Class<?>[] pages) throws UnmodifiableClassException {
    instrumentation.retransformClasses(pages);
  }

  /** Called by the library. Returns why it cannot be done, or null. */
  String detach() {
    return Attachment.detach(instrumentation);
  }
}
