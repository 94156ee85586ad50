package dev.jripple.maven;

import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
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
  @Parameter(defaultValue = "target/*.cov,target/*.exec")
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
    report(project, modules(true), dataForSite(), outputDirectory);
  }

  /** The modules whose data counts, or only those among them whose classes do. */
  private List<MavenProject> modules(boolean forClasses) {
    List<MavenProject> modules = new ArrayList<>();
    for (MavenProject module : session.getProjects()) {
      String scope = project.getCollectedProjects().contains(module) ? "compile" : scopeOf(module);
      boolean givesData = module == project || scope != null;
      boolean givesClasses = module == project ? includeCurrentProject : !"test".equals(scope);
      if (givesData && (givesClasses || !forClasses)) {
        modules.add(module);
      }
    }
    return modules;
  }

  @Override
  public String getName(Locale locale) {
    return "Coverage of all modules";
  }

  @Override
  String folderName() {
    return "jripple-aggregate";
  }

  @Override
  List<MavenProject> modulesForSite() {
    return withClasses(modules(true));
  }

  @Override
  List<File> dataForSite() {
    return freshData(modules(false), this::dataOf);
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
