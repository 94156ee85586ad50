package dev.jripple.agent;

import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.Locale;

/** Names this machine as the folders of native files in the jar do. */
final class Platform {
  private static final String SYSTEM = system(System.getProperty("os.name"));
  private static final String PROCESSOR = processor(System.getProperty("os.arch"));

  static final boolean WINDOWS = SYSTEM.equals("windows");
  static final boolean MACOS = SYSTEM.equals("macos");

  private Platform() {}

  /** The command needs no C library of the system, so one file serves all Linux distributions. */
  static String ofCommand() {
    return SYSTEM + "-" + PROCESSOR;
  }

  /** The library must use the same C library as the JVM that loads it. */
  static String ofLibrary() {
    return SYSTEM.equals("linux") && runsOnMusl() ? "linux-musl-" + PROCESSOR : ofCommand();
  }

  private static String system(String name) {
    if (name.equals("Linux")) {
      return "linux";
    } else if (name.startsWith("Windows")) {
      return "windows";
    } else if (name.startsWith("Mac") || name.equals("Darwin")) {
      return "macos";
    }
    return name.toLowerCase(Locale.ROOT);
  }

  private static String processor(String name) {
    if (name.equals("amd64")) {
      return "x86_64";
    }
    return name.equals("arm64") ? "aarch64" : name;
  }

  /**
   * Most machines do not have musl at all. One that has it may have glibc too, and then the files
   * in this process's memory show which of the two the JVM runs on.
   */
  private static boolean runsOnMusl() {
    if (!new File("/lib/ld-musl-" + PROCESSOR + ".so.1").exists()) {
      return false;
    }
    try (InputStream in = new FileInputStream("/proc/self/maps")) {
      StringBuilder read = new StringBuilder();
      byte[] buffer = new byte[1 << 14];
      for (int length; (length = in.read(buffer)) > 0; ) {
        read.append(new String(buffer, 0, length, "ISO-8859-1"));
      }
      String maps = read.toString();
      return !maps.contains("/libc.so.6\n") && !maps.contains("/libc-2.");
    } catch (IOException withoutProc) {
      return !new File("/etc/ld.so.cache").exists();
    }
  }
}
