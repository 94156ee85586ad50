package dev.jripple.maven;

import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.maven.model.Dependency;
import org.apache.maven.plugins.annotations.Mojo;
import org.apache.maven.plugins.annotations.Parameter;
import org.apache.maven.project.MavenProject;

/**
 * One report on several modules, with the data of all kinds of tests: on a project's own modules if
 * it has any, else on the modules that it depends on.
 */
@Mojo(name = "report-aggregate", threadSafe = true)
public final class ReportAggregateMojo extends ReportingMojo {
  /** The data files in each module, as patterns below its folder. */
  @Parameter(defaultValue = "target/*.cov")
  private List<String> dataFileIncludes;

  /** Data files to leave out. */
  @Parameter private List<String> dataFileExcludes;

  /** Whether this module's own classes are reported on too. */
  @Parameter private boolean includeCurrentProject;

  /** Where the report goes. */
  @Parameter(defaultValue = "${project.reporting.outputDirectory}/jripple-aggregate")
  private File outputDirectory;

  private List<File> dataOf(MavenProject module) {
    return FileSet.findData(module.getBasedir(), dataFileIncludes, dataFileExcludes);
  }

  @Override
  void run() throws IOException {
    if (!project.getModules().isEmpty()) {
      reportAtTheEnd(project, this::dataOf, outputDirectory);
      return;
    }
    List<MavenProject> withClasses = new ArrayList<>();
    List<MavenProject> withData = new ArrayList<>();
    for (MavenProject module : session.getProjects()) {
      String scope = scopeOf(module);
      if (module == project || scope != null) {
        withData.add(module);
        if (module == project ? includeCurrentProject : !scope.equals("test")) {
          withClasses.add(module);
        }
      }
    }
    report(project, withClasses, freshData(withData, this::dataOf), outputDirectory);
  }

  /** Returns null if this project does not depend on the module. */
  private String scopeOf(MavenProject module) {
    for (Dependency dependency : project.getDependencies()) {
      if (dependency.getGroupId().equals(module.getGroupId())
          && dependency.getArtifactId().equals(module.getArtifactId())) {
        return String.valueOf(dependency.getScope());
      }
    }
    return null;
  }
}
