package dev.jripple.maven;

import java.io.File;
import java.io.IOException;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import org.apache.maven.plugins.annotations.LifecyclePhase;
import org.apache.maven.plugins.annotations.Mojo;
import org.apache.maven.plugins.annotations.Parameter;
import org.apache.maven.project.MavenProject;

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

  @Override
  public String getName(Locale locale) {
    return "Coverage of integration tests";
  }

  @Override
  String folderName() {
    return "jripple-it";
  }

  @Override
  List<MavenProject> modulesForSite() {
    return withClasses(Collections.singletonList(project));
  }

  @Override
  List<File> dataForSite() {
    return Collections.singletonList(dataFile);
  }
}
