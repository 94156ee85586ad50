package dev.jripple.maven;

import java.io.File;
import java.io.IOException;
import org.apache.maven.plugins.annotations.LifecyclePhase;
import org.apache.maven.plugins.annotations.Mojo;
import org.apache.maven.plugins.annotations.Parameter;

/** Reports on the integration tests: for each module, and for all together. */
@Mojo(name = "report-integration", defaultPhase = LifecyclePhase.VERIFY, threadSafe = true)
public final class ReportIntegrationMojo extends ReportingMojo {
  /** The data file. */
  @Parameter(
      property = "jripple.dataFile",
      defaultValue = "${project.build.directory}/jripple-it.cov")
  private File dataFile;

  /** Where the report goes. */
  @Parameter(defaultValue = "${project.reporting.outputDirectory}/jripple-it")
  private File outputDirectory;

  @Override
  void run() throws IOException {
    reportOnModule(dataFile, outputDirectory);
  }
}
