package dev.jripple.maven;

import java.io.File;
import org.apache.maven.plugins.annotations.LifecyclePhase;
import org.apache.maven.plugins.annotations.Mojo;
import org.apache.maven.plugins.annotations.Parameter;

/** Measures the integration tests, into a data file of their own. */
@Mojo(
    name = "prepare-agent-integration",
    defaultPhase = LifecyclePhase.PRE_INTEGRATION_TEST,
    threadSafe = true)
public final class PrepareAgentIntegrationMojo extends AgentMojo {
  /** The data file. */
  @Parameter(
      property = "jripple.destFile",
      defaultValue = "${project.build.directory}/jripple-it.cov")
  private File destFile;

  @Override
  File destFile() {
    return destFile;
  }
}
