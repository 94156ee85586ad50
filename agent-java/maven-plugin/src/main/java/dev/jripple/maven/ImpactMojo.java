package dev.jripple.maven;

import dev.jripple.build.Baseline;
import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.apache.maven.plugins.annotations.LifecyclePhase;
import org.apache.maven.plugins.annotations.Mojo;
import org.apache.maven.plugins.annotations.Parameter;
import org.apache.maven.plugins.annotations.ResolutionScope;

/**
 * Shows what a change touches. It compares with {@code before}, or else with the classes of the
 * last run that selected tests.
 */
@Mojo(
    name = "impact",
    defaultPhase = LifecyclePhase.VERIFY,
    requiresDependencyResolution = ResolutionScope.TEST,
    threadSafe = true)
public final class ImpactMojo extends JRippleMojo {
  /** The module's classes before the change, as a folder or a jar. */
  @Parameter(property = "jripple.before")
  private File before;

  /** A type or member that is about to change, such as {@code Cart#add}. */
  @Parameter(property = "jripple.member")
  private String member;

  /** Coverage of either build. Without it, nothing is said about tests. */
  @Parameter(property = "jripple.dataFile", defaultValue = "${project.build.directory}/jripple.cov")
  private File dataFile;

  /** Where {@code impact.md}, {@code impact.json} and {@code impact.svg} go. */
  @Parameter(defaultValue = "${project.reporting.outputDirectory}/jripple")
  private File outputDirectory;

  @Override
  void run() throws IOException {
    File classes = new File(project.getBuild().getOutputDirectory());
    if (!classes.isDirectory()) {
      getLog().info("There are no classes.");
      return;
    }
    Command command = new Command("impact").impactIn(outputDirectory);
    if (before == null && member == null) {
      List<File> classPath = new ArrayList<>();
      classPath.add(new File(project.getBuild().getTestOutputDirectory()));
      classPath.add(classes);
      project.getArtifacts().forEach(artifact -> classPath.add(artifact.getFile()));
      new Baseline(project.getBasedir(), "test")
          .classPath(classPath, ownFolders(), localRepository())
          .compareIn(command);
    } else {
      command.option("before", before).option("member", member).option("after", classes);
      command.arguments(
          dataFile.length() > 0 ? Collections.singletonList(dataFile) : Collections.emptyList());
    }
    run(command, project).lines.forEach(getLog()::info);
    getLog().info("More is in " + outputDirectory);
  }
}
