package dev.jripple.maven;

import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.apache.maven.doxia.sink.Sink;
import org.apache.maven.doxia.sink.SinkFactory;
import org.apache.maven.plugins.annotations.Parameter;
import org.apache.maven.project.MavenProject;
import org.apache.maven.reporting.MavenMultiPageReport;
import org.apache.maven.reporting.MavenReportException;

/** Prints the table, and writes a report: as a goal of the build, or as a part of the site. */
public abstract class ReportingMojo extends AnalysisMojo implements MavenMultiPageReport {
  /** Any of HTML, XML, CSV, JSON, LCOV, COBERTURA and MARKDOWN. */
  @Parameter(property = "jripple.formats", defaultValue = "HTML,XML,CSV")
  private List<String> formats;

  /** The report's title, if not the project's name. */
  @Parameter private String title;

  /** Text for the foot of each page. */
  @Parameter private String footer;

  /** The module's classes before a change, for a section in HTML on what it touches. */
  @Parameter(property = "jripple.before")
  private File before;

  /** Accepted for builds that move over from JaCoCo. Reports are always in UTF-8. */
  @Parameter private String outputEncoding;

  /** Set by the site plugin. */
  private File siteFolder;

  /** The name of the report's folder in the site. */
  abstract String folderName();

  /** The modules that the report in the site is about. */
  abstract List<MavenProject> modulesForSite();

  /** The data files of that report. */
  abstract List<File> dataForSite();

  @Override
  public String getOutputName() {
    return folderName() + "/index";
  }

  @Override
  public String getCategoryName() {
    return CATEGORY_PROJECT_REPORTS;
  }

  @Override
  public String getDescription(Locale locale) {
    return "Which code the tests ran.";
  }

  @Override
  public void setReportOutputDirectory(File folder) {
    siteFolder = folder;
  }

  @Override
  public File getReportOutputDirectory() {
    return siteFolder;
  }

  /** The report has its own pages, and takes nothing from the site's look. */
  @Override
  public boolean isExternalReport() {
    return true;
  }

  @Override
  public boolean canGenerateReport() {
    return !skip && !modulesForSite().isEmpty() && !recorded(dataForSite()).isEmpty();
  }

  /** The interface still has this form, but the site plugin calls the other. */
  @Override
  @SuppressWarnings("deprecation")
  public void generate(org.codehaus.doxia.sink.Sink sink, Locale locale)
      throws MavenReportException {
    generate(sink, null, locale);
  }

  @Override
  public void generate(Sink sink, SinkFactory factory, Locale locale) throws MavenReportException {
    try {
      report(project, modulesForSite(), dataForSite(), new File(siteFolder, folderName()));
    } catch (IOException | IllegalArgumentException e) {
      throw new MavenReportException(e.getMessage(), e);
    }
  }

  /** Those of the modules that have classes. */
  static List<MavenProject> withClasses(List<MavenProject> modules) {
    return modules.stream()
        .filter(module -> new File(module.getBuild().getOutputDirectory()).isDirectory())
        .collect(Collectors.toList());
  }

  void report(MavenProject owner, List<MavenProject> modules, List<File> data, File folder)
      throws IOException {
    Command command = analysis("report", owner, modules, data);
    if (command == null) {
      return;
    }
    command
        .reportIn(folder, formats)
        .option("name", title != null ? title : owner.getName())
        .option("footer", footer)
        .option(
            "before",
            modules.size() == 1 && formats.stream().anyMatch("html"::equalsIgnoreCase)
                ? before
                : null);
    run(command, owner).lines.forEach(getLog()::info);
    getLog().info("The report is in " + folder);
  }

  /** Reports on all modules of {@code owner} together, once the build has ended. */
  void reportAtTheEnd(MavenProject owner, Function<MavenProject, List<File>> dataOf, File folder) {
    List<MavenProject> modules = new ArrayList<>(session.getProjects());
    modules.removeIf(
        module ->
            module != owner
                && !owner.isExecutionRoot()
                && !owner.getCollectedProjects().contains(module));
    Build.of(session)
        .atTheEnd(
            folder,
            () -> {
              getLog().info("Coverage of all modules of " + owner.getName() + ":");
              report(owner, modules, freshData(modules, dataOf), folder);
            });
  }

  List<File> freshData(List<MavenProject> modules, Function<MavenProject, List<File>> dataOf) {
    long start = session.getStartTime().getTime();
    return modules.stream()
        .flatMap(module -> dataOf.apply(module).stream())
        .filter(file -> !Build.of(session).isStale(file, start))
        .collect(Collectors.toList());
  }

  /** Reports on this module and, if it is one of several, has them all reported on together too. */
  void reportOnModule(File data, File folder) throws IOException {
    MavenProject top = session.getTopLevelProject();
    boolean combined = session.getProjects().size() > 1 && top.getPackaging().equals("pom");
    if (combined) {
      reportAtTheEnd(
          top, module -> Collections.singletonList(moved(data, module)), moved(folder, top));
    }
    if (!combined || project != top) {
      report(project, Collections.singletonList(project), Collections.singletonList(data), folder);
    }
  }

  /** What a file of this module is in another. */
  private File moved(File file, MavenProject module) {
    File base = project.getBasedir();
    return file.toPath().startsWith(base.toPath())
        ? module.getBasedir().toPath().resolve(base.toPath().relativize(file.toPath())).toFile()
        : file;
  }
}
