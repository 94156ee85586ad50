package dev.jripple.maven;

import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.maven.artifact.Artifact;
import org.apache.maven.execution.MavenSession;
import org.apache.maven.plugin.AbstractMojo;
import org.apache.maven.plugin.MojoExecutionException;
import org.apache.maven.plugin.MojoFailureException;
import org.apache.maven.plugins.annotations.Parameter;
import org.apache.maven.project.MavenProject;

/** What all goals share. */
public abstract class JRippleMojo extends AbstractMojo {
  @Parameter(defaultValue = "${project}", readonly = true)
  MavenProject project;

  @Parameter(defaultValue = "${session}", readonly = true)
  MavenSession session;

  @Parameter(defaultValue = "${plugin.artifactMap}", readonly = true)
  private Map<String, Artifact> pluginArtifacts;

  /** Does nothing. */
  @Parameter(property = "jripple.skip", defaultValue = "${jacoco.skip}")
  boolean skip;

  abstract void run() throws IOException, MojoFailureException;

  void skipped() {}

  @Override
  public final void execute() throws MojoExecutionException, MojoFailureException {
    if (skip) {
      getLog().info("Skipped.");
      skipped();
      return;
    }
    try {
      run();
    } catch (IOException | IllegalArgumentException e) {
      throw new MojoExecutionException(e.getMessage(), e);
    }
  }

  List<File> ownFolders() {
    List<File> folders = new ArrayList<>();
    for (MavenProject module : session.getProjects()) {
      folders.add(module.getBasedir());
      folders.add(new File(module.getBuild().getDirectory()));
      folders.add(new File(module.getBuild().getOutputDirectory()));
    }
    return folders;
  }

  File localRepository() {
    return session.getRepositorySession().getLocalRepository().getBasedir().getAbsoluteFile();
  }

  File agentJar() {
    return pluginArtifacts.get("dev.jripple:jripple").getFile();
  }

  /** Runs a command in a project's folder, and logs its warnings. */
  Command.Result run(Command command, MavenProject in) throws IOException {
    Command.Result result = command.run(agentJar(), in.getBasedir());
    result.warnings.forEach(getLog()::warn);
    return result;
  }
}
