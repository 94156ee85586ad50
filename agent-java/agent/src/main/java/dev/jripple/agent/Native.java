package dev.jripple.agent;

import java.io.File;
import java.io.IOException;
import java.lang.instrument.Instrumentation;
import java.util.function.IntConsumer;

/** The native library. */
final class Native implements IntConsumer {
  private static final int FIRST_JAVA_THAT_RESTRICTS_JNI = 24;

  static void load(OwnJar jar, Instrumentation instrumentation)
      throws IOException, ReflectiveOperationException {
    String version = System.getProperty("java.specification.version");
    boolean restricted =
        !version.startsWith("1.") && Integer.parseInt(version) >= FIRST_JAVA_THAT_RESTRICTS_JNI;
    if (restricted) {
      BootDoor.define(
          instrumentation,
          jar.read("dev/jripple/agent/BootDoor$Definer.class"),
          jar.read("dev/jripple/boot/JRippleLoader.bin"));
    }
    try {
      NativeCache cache = new NativeCache(jar, System.mapLibraryName("jripple_agent"));
      while (true) {
        File library = cache.nextCopy();
        try {
          load(library.getPath(), restricted);
          return;
        } catch (UnsatisfiedLinkError e) {
          cache.failed(e);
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

  /** Returns what is wrong with the options, or null. {@code collector} must be unstarted. */
  native String start(String options, byte[] pageTemplate, Thread collector);

  /** Announces a probe's first hit. HotSpot would warn if a page class had this native itself. */
  @Override
  public native void accept(int probe);

  static native boolean measuresBootClasses();

  /** Returns the class with probes, or null to leave it as it is. */
  static native byte[] rewrite(
      String name, byte[] bytes, String loader, String protocol, String file);
}
