package dev.jripple.maven;

import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.List;
import java.util.Properties;
import org.apache.maven.plugins.annotations.LifecyclePhase;
import org.apache.maven.plugins.annotations.Mojo;
import org.apache.maven.plugins.annotations.Parameter;

/**
 * Adds probes to the module's classes, for tests that cannot have an agent. The goal
 * restore-instrumented-classes undoes it.
 */
@Mojo(name = "instrument", defaultPhase = LifecyclePhase.PROCESS_CLASSES, threadSafe = true)
public final class InstrumentMojo extends JRippleMojo {
  /** Surefire and Failsafe add what this property lists to the class path of the tests. */
  private static final String CLASS_PATH = "maven.test.additionalClasspath";

  /** Class files to instrument, as patterns such as {@code com/acme/**}. */
  @Parameter private List<String> includes;

  /** Class files to leave as they are. */
  @Parameter private List<String> excludes;

  /** The data file, unless the tests' JVM is given another. */
  @Parameter(property = "jripple.destFile", defaultValue = "${project.build.directory}/jripple.cov")
  private File destFile;

  /** Keeps the data of earlier builds. */
  @Parameter(property = "jripple.append")
  private boolean append;

  @Override
  void run() throws IOException {
    Originals originals = new Originals(project);
    // A build whose tests failed has not got as far as restoring them.
    originals.restore();
    if (!originals.keep()) {
      getLog().info("There are no classes to instrument.");
      return;
    }
    Command command =
        new Command("instrument")
            .argument(originals.kept)
            .option("dest", originals.classes)
            .option("originals", originals.classes)
            .options("includes", AnalysisMojo.filePatterns(includes))
            .options("excludes", AnalysisMojo.filePatterns(excludes))
            .flag("allow-empty", true);
    run(command, project).lines.forEach(getLog()::info);
    Build.of(session).claim(project, destFile, append);
    Build.of(session).noteInstrumented();
    addRuntimeToTests();
  }

  /** The runtime finds the name of the data file on the class path, after any of the project's. */
  private void addRuntimeToTests() throws IOException {
    Path folder = Paths.get(project.getBuild().getDirectory(), "jripple-runtime");
    Files.createDirectories(folder);
    Properties options = new Properties();
    options.setProperty("destfile", destFile.getPath());
    try (OutputStream out = Files.newOutputStream(folder.resolve("jacoco-agent.properties"))) {
      options.store(out, null);
    }
    String others = project.getProperties().getProperty(CLASS_PATH, "");
    String entries = (others.isEmpty() ? "" : others + ",") + agentJar() + "," + folder;
    project.getProperties().setProperty(CLASS_PATH, entries);
  }
}
