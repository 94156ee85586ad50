package dev.jripple.agent;

import java.io.File;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.zip.CRC32;
import java.util.zip.ZipEntry;

/**
 * Unpacks a native file from the jar, once, into a folder of the user's own. A copy is named after
 * its checksum and appears by an atomic rename, so any number of JVMs can do this at once.
 */
final class NativeCache {
  private static final String NATIVE_FILES = "dev/jripple/native/";

  /** What the JDK calls a user whom the system does not know. */
  private static final String NO_NAME = "?";

  private final OwnJar jar;
  private final String name;
  private final ZipEntry entry;
  private final String chosen = System.getProperty("jripple.cache", System.getenv("JRIPPLE_CACHE"));
  private final List<File> folders = new ArrayList<>();
  private final StringBuilder failures = new StringBuilder();
  private File folder;

  /** Why the system would not run a sound copy from a folder that allows it. */
  private String refusal;

  NativeCache(OwnJar jar, String platform, String name) throws IOException {
    this.jar = jar;
    this.name = name;
    entry = jar.find(NATIVE_FILES + platform + "/" + name);
    if (entry == null) {
      throw new IOException(whyMissing(platform));
    }
    if (isChosen()) {
      folders.add(new File(chosen).getAbsoluteFile());
      return;
    }
    File userCache = userCache();
    if (userCache.isAbsolute()) {
      folders.add(new File(userCache, "jripple"));
    }
    String own = "jripple-" + user();
    folders.add(new File(System.getProperty("java.io.tmpdir"), own).getAbsoluteFile());
  }

  /** The user's name, or the number of a user who has none, as in many containers. */
  private static String user() {
    String name = System.getProperty("user.name");
    if (!name.equals(NO_NAME)) {
      return name;
    }
    try {
      return Files.getOwner(Paths.get("/proc/self")).getName();
    } catch (IOException withoutProc) {
      return "_";
    }
  }

  private boolean isChosen() {
    return chosen != null && !chosen.isEmpty();
  }

  private String whyMissing(String platform) {
    Set<String> platforms = jar.foldersIn(NATIVE_FILES);
    if (platforms.contains(platform) && !name.contains("jripple_agent")) {
      return jar.path() + " holds only the agent; the commands are in jripple.jar";
    }
    platforms.remove(platform);
    return jar.path()
        + " has no native code for "
        + platform
        + (platforms.isEmpty() ? "" : ", only for " + String.join(", ", platforms));
  }

  private static File userCache() {
    String stated = System.getenv(Platform.WINDOWS ? "LOCALAPPDATA" : "XDG_CACHE_HOME");
    if (stated != null && !stated.isEmpty()) {
      return new File(stated);
    }
    String home = System.getenv("HOME");
    return new File(
        home == null || home.isEmpty() ? System.getProperty("user.home") : home,
        Platform.MACOS ? "Library/Caches" : ".cache");
  }

  /** Returns a sound copy in the next folder that takes one, or fails with all that went wrong. */
  File nextCopy() throws IOException {
    while (!folders.isEmpty()) {
      folder = folders.remove(0);
      try {
        return unpack();
      } catch (IOException e) {
        folderFailed(e.toString());
      }
    }
    if (refusal != null) {
      throw new IOException(refusal);
    }
    throw new IOException(
        "cannot run native code from "
            + failures
            + "; set JRIPPLE_CACHE to a writable folder that is not mounted noexec");
  }

  /** Notes that the system would not load or start {@code copy}, and whether its folder is why. */
  void refused(File copy, Throwable cause) {
    // On a file system that is mounted noexec, no file counts as executable.
    if (!copy.canExecute()) {
      folderFailed("no program may run there");
    } else if (refusal == null) {
      String message = String.valueOf(cause.getMessage()).replace(copy + ": ", "").trim();
      refusal = "this system cannot run " + copy + ": " + message;
    }
  }

  private void folderFailed(String cause) {
    failures.append(failures.length() == 0 ? "" : " or ").append(folder);
    failures.append(" (").append(cause).append(')');
  }

  private File unpack() throws IOException {
    if (!folder.isDirectory()) {
      createPrivate(folder.toPath());
    }
    if (!isChosen() && !Platform.WINDOWS) {
      requirePrivate(folder.toPath());
    }
    File copy = new File(folder, Long.toHexString(entry.getCrc()) + "-" + name);
    if (isSound(copy)) {
      return copy;
    }
    File temporary = newFile(folder);
    try {
      try (FileOutputStream out = new FileOutputStream(temporary)) {
        out.write(jar.read(entry.getName()));
      }
      temporary.setExecutable(true, false);
      Files.move(temporary.toPath(), copy.toPath(), StandardCopyOption.ATOMIC_MOVE);
    } catch (IOException e) {
      temporary.delete();
      // Windows cannot replace a library that another JVM has just unpacked and loaded.
      if (!isSound(copy)) {
        throw e;
      }
    }
    return copy;
  }

  /**
   * Unlike {@link File#createTempFile}, leaves the security providers for the program to set up.
   */
  private static File newFile(File folder) throws IOException {
    File file;
    do {
      file = new File(folder, System.nanoTime() + ".tmp");
    } while (!file.createNewFile());
    return file;
  }

  /** Loading a damaged library would crash the JVM. */
  private boolean isSound(File copy) throws IOException {
    if (copy.length() != entry.getSize()) {
      return false;
    }
    CRC32 checksum = new CRC32();
    byte[] buffer = new byte[1 << 16];
    try (InputStream in = new FileInputStream(copy)) {
      for (int length; (length = in.read(buffer)) > 0; ) {
        checksum.update(buffer, 0, length);
      }
    }
    return checksum.getValue() == entry.getCrc();
  }

  private void createPrivate(Path path) throws IOException {
    if (Platform.WINDOWS || isChosen()) {
      Files.createDirectories(path);
    } else {
      Files.createDirectories(
          path, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
    }
  }

  /** Whoever can write to the folder can run code in this JVM. */
  private static void requirePrivate(Path path) throws IOException {
    PosixFileAttributes found =
        Files.readAttributes(path, PosixFileAttributes.class, LinkOption.NOFOLLOW_LINKS);
    if (!found.isDirectory()
        || found.permissions().contains(PosixFilePermission.GROUP_WRITE)
        || found.permissions().contains(PosixFilePermission.OTHERS_WRITE)) {
      throw new IOException("other users can write to it, or it is a link");
    }
    if (found.owner().getName().equals(System.getProperty("user.name"))) {
      return;
    }
    // In a container the user may have no name. A new file shows who that is.
    Path probe = newFile(path.toFile()).toPath();
    boolean own = Files.getOwner(probe).equals(found.owner());
    Files.delete(probe);
    if (!own) {
      throw new IOException("it belongs to another user");
    }
  }
}
