package dev.jripple.maven;

import dev.jripple.build.AgentFailure;
import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.maven.plugins.annotations.Parameter;
import org.apache.maven.project.MavenProject;

/** What reports and checks share: which data, and which classes. */
public abstract class AnalysisMojo extends JRippleMojo {
  /** Class files to take in, as patterns such as {@code com/acme/**}. */
  @Parameter private List<String> includes;

  /** Class files to leave out. */
  @Parameter private List<String> excludes;

  /** Methods to leave out, as patterns such as {@code toString} or {@code com.acme.*#get*}. */
  @Parameter private List<String> excludeMethods;

  /** Leaves out the classes that an annotation processor generated. */
  @Parameter(property = "jripple.excludeGenerated")
  private boolean excludeGenerated;

  /** Counts only the lines changed since this Git revision, or by this patch file. */
  @Parameter(property = "jripple.diff")
  private String diff;

  /** The encoding of sources that are not in Unicode. */
  @Parameter(defaultValue = "${project.build.sourceEncoding}")
  private String sourceEncoding;

  /** Returns null, having said why, if there is nothing to analyse. */
  Command analysis(
      String subcommand, MavenProject owner, List<MavenProject> modules, List<File> data)
      throws IOException {
    for (File file : data) {
      AgentFailure.throwIfNoted(AgentFailure.noteBeside(file));
    }
    List<File> classes = new ArrayList<>();
    List<String> tests = new ArrayList<>();
    List<String> sources = new ArrayList<>();
    for (MavenProject module : modules) {
      tests.add(module.getBuild().getTestOutputDirectory());
      if (hasClasses(new File(module.getBuild().getOutputDirectory()))) {
        classes.add(new Originals(module).uninstrumented());
        sources.addAll(module.getCompileSourceRoots());
        sources.add(new File(module.getBasedir(), "src/main").getPath());
      }
    }
    sources.removeIf(folder -> !new File(folder).isDirectory());
    tests.removeIf(folder -> !new File(folder).isDirectory());
    List<File> recorded = recorded(data);
    if (classes.isEmpty()) {
      getLog().info("There are no classes to report on.");
      return null;
    }
    if (recorded.isEmpty()) {
      getLog()
          .warn(
              "No coverage was recorded: "
                  + Build.of(session).whyNothingWasRecorded(modules)
                  + ".");
      return null;
    }
    return new Command(subcommand)
        .arguments(recorded)
        .options("classfiles", classes)
        .options("testclassfiles", tests)
        .options("sourcefiles", sources)
        // One module's patterns do not speak for the others in a combined report.
        .options("includes", owner == project ? filePatterns(includes) : null)
        .options("excludes", owner == project ? filePatterns(excludes) : null)
        .options("exclude-methods", owner == project ? excludeMethods : null)
        .flag("exclude-generated", excludeGenerated)
        .flag("allow-empty", true)
        .option("encoding", sourceEncoding)
        .option("diff", diff);
  }

  /** Those of the data files that hold anything. */
  List<File> recorded(List<File> data) {
    Build.of(session).awaitData();
    return data.stream()
        .map(this::orJaCoCosFile)
        .filter(file -> file.length() > 0)
        .distinct()
        .collect(Collectors.toList());
  }

  /**
   * A build that has moved over may name JaCoCo's default file for the tests, and none for the
   * report. That file counts where ours is missing, unless an earlier build has left it.
   */
  private File orJaCoCosFile(File file) {
    String name = file.getName().replaceFirst("^jripple(-it)?\\.cov$", "jacoco$1.exec");
    File theirs = new File(file.getParentFile(), name);
    boolean isStale = Build.of(session).isStale(theirs, session.getStartTime().getTime());
    return file.length() > 0 || isStale ? file : theirs;
  }

  private static boolean hasClasses(File folder) throws IOException {
    try (Stream<Path> files = folder.isDirectory() ? Files.walk(folder.toPath()) : Stream.empty()) {
      return files
          .map(Path::toString)
          .anyMatch(name -> name.endsWith(".class") && !name.endsWith("-info.class"));
    }
  }

  /** Makes each of Maven's patterns one that the command takes for a file pattern too. */
  static List<String> filePatterns(List<String> patterns) {
    List<String> result = new ArrayList<>();
    for (String each : patterns == null ? new ArrayList<String>() : patterns) {
      for (String part : each.split(",")) {
        if (part.trim().matches("[^/*][^/]*\\.[^/]*") && !part.contains(".class")) {
          // A class pattern, such as com.acme.*, which prepare-agent may share.
          result.add(part.trim());
          continue;
        }
        String pattern = part.trim().replaceAll("/$", "/**").replaceAll("\\.\\*$", ".class");
        result.add(pattern.endsWith("*") && !pattern.endsWith("**") ? pattern + ".class" : pattern);
      }
    }
    return result;
  }
}
