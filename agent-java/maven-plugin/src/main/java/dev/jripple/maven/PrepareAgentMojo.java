package dev.jripple.maven;

import java.io.File;
import org.apache.maven.plugins.annotations.LifecyclePhase;
import org.apache.maven.plugins.annotations.Mojo;
import org.apache.maven.plugins.annotations.Parameter;

/** Measures the tests. */
@Mojo(name = "prepare-agent", defaultPhase = LifecyclePhase.INITIALIZE, threadSafe = true)
public final class PrepareAgentMojo extends AgentMojo {
  /** The data file. */
  @Parameter(property = "jripple.destFile", defaultValue = "${project.build.directory}/jripple.cov")
  private File destFile;

  @Override
  File destFile() {
    return destFile;
  }
}
