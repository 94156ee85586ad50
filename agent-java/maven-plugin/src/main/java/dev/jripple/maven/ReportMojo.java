package dev.jripple.maven;

import java.io.File;
import java.io.IOException;
import org.apache.maven.plugins.annotations.LifecyclePhase;
import org.apache.maven.plugins.annotations.Mojo;
import org.apache.maven.plugins.annotations.Parameter;

/** Reports on the tests: for each module, and for all together. */
@Mojo(name = "report", defaultPhase = LifecyclePhase.VERIFY, threadSafe = true)
public final class ReportMojo extends ReportingMojo {
  /** The data file. */
  @Parameter(property = "jripple.dataFile", defaultValue = "${project.build.directory}/jripple.cov")
  private File dataFile;

  /** Where the report goes. */
  @Parameter(defaultValue = "${project.reporting.outputDirectory}/jripple")
  private File outputDirectory;

  @Override
  void run() throws IOException {
    reportOnModule(dataFile, outputDirectory);
  }
}
