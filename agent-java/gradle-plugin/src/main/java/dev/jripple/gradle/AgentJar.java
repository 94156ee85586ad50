package dev.jripple.gradle;

import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Properties;

/**
 * The agent's jar. It travels inside the plugin as a resource, because Gradle rewrites the jars on
 * a build script's class path.
 */
final class AgentJar {
  private final File file;

  AgentJar(File gradleUserHome) {
    file = new File(gradleUserHome, "caches/jripple/" + version() + "/jripple.jar");
  }

  /** The release and a hash of the jar. */
  static String version() {
    try (InputStream in = AgentJar.class.getResourceAsStream("agent.properties")) {
      Properties properties = new Properties();
      properties.load(in);
      return properties.getProperty("version");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  File file() {
    return file;
  }

  /** Makes sure that {@link #file} exists, and returns it. */
  File unpack() throws IOException {
    synchronized (AgentJar.class) {
      if (!file.exists()) {
        Path temporary =
            Files.createTempFile(Files.createDirectories(file.toPath().getParent()), "agent", null);
        try (InputStream in = AgentJar.class.getResourceAsStream("agent.bin")) {
          Files.copy(in, temporary, StandardCopyOption.REPLACE_EXISTING);
        }
        Files.move(temporary, file.toPath(), StandardCopyOption.ATOMIC_MOVE);
      }
    }
    return file;
  }
}
