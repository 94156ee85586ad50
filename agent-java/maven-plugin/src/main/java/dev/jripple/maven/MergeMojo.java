package dev.jripple.maven;

import dev.jripple.build.AgentFailure;
import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.maven.plugins.annotations.LifecyclePhase;
import org.apache.maven.plugins.annotations.Mojo;
import org.apache.maven.plugins.annotations.Parameter;

/** Combines data files into one. */
@Mojo(name = "merge", defaultPhase = LifecyclePhase.GENERATE_RESOURCES, threadSafe = true)
public final class MergeMojo extends JRippleMojo {
  /** The files to combine. */
  @Parameter(required = true)
  private List<FileSet> fileSets;

  /** The result, which is replaced. */
  @Parameter(property = "jripple.destFile", defaultValue = "${project.build.directory}/jripple.cov")
  private File destFile;

  @Override
  void run() throws IOException {
    List<File> files = new ArrayList<>();
    fileSets.forEach(set -> files.addAll(set.find(project.getBasedir())));
    // A pattern may well match what an earlier build merged.
    files.removeIf(
        file ->
            file.equals(destFile)
                && Build.of(session).isStale(file, session.getStartTime().getTime()));
    for (File file : files) {
      AgentFailure.throwIfNoted(AgentFailure.noteBeside(file));
    }
    if (files.isEmpty()) {
      getLog().warn("No data file matches the fileSets.");
      return;
    }
    run(new Command("convert").arguments(files).option("destfile", destFile), project);
    getLog().info("Merged " + files.size() + " files into " + destFile);
  }
}
