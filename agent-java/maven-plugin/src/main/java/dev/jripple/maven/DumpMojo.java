package dev.jripple.maven;

import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import org.apache.maven.plugins.annotations.LifecyclePhase;
import org.apache.maven.plugins.annotations.Mojo;
import org.apache.maven.plugins.annotations.Parameter;

/**
 * Fetches the coverage of a JVM whose agent listens on TCP. Its token is read from JRIPPLE_TOKEN.
 */
@Mojo(name = "dump", defaultPhase = LifecyclePhase.POST_INTEGRATION_TEST, threadSafe = true)
public final class DumpMojo extends JRippleMojo {
  /** The agent's host. */
  @Parameter(property = "jripple.address", defaultValue = "localhost")
  private String address;

  /** The agent's port. */
  @Parameter(property = "jripple.port", defaultValue = "6300")
  private int port;

  /** Whether to keep what is fetched. */
  @Parameter(property = "jripple.dump", defaultValue = "true")
  private boolean dump;

  /** Whether the JVM counts from nothing afterwards. */
  @Parameter(property = "jripple.reset")
  private boolean reset;

  /** Whether to keep what the data file holds. */
  @Parameter(property = "jripple.append", defaultValue = "true")
  private boolean append;

  /** How many more times to try to connect, a second apart. */
  @Parameter(property = "jripple.retryCount", defaultValue = "10")
  private int retryCount;

  /** The data file. */
  @Parameter(property = "jripple.destFile", defaultValue = "${project.build.directory}/jripple.cov")
  private File destFile;

  @Override
  void run() throws IOException {
    File file = dump ? destFile : File.createTempFile("discarded", ".cov");
    Command command =
        new Command("dump")
            .option("address", address)
            .option("port", port)
            .option("retry", retryCount);
    try {
      run(command.flag("reset", reset).flag("replace", !append).option("destfile", file), project);
    } finally {
      if (!dump) {
        Files.delete(file.toPath());
      }
    }
    getLog()
        .info(
            dump
                ? "Dumped " + address + ":" + port + " to " + file
                : "Reached " + address + ":" + port);
  }
}
