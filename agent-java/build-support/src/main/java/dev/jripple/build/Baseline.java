package dev.jripple.build;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;

/** What one test task keeps in {@code .jripple}, so that it runs only the tests that it must. */
public final class Baseline {
  private static final String SKIP = "skip ";
  private static final String RUN = "run ";

  private final File project;
  private final String name;
  private final List<File> classes = new ArrayList<>();
  private final List<File> classPath = new ArrayList<>();
  private final Command prepare = new Command("baseline");

  /** {@code name} tells the test tasks of one project apart. */
  public Baseline(File project, String name) {
    this.project = project;
    this.name = name.replaceAll("[^\\w.-]", "_");
    prepare.arguments(Arrays.asList("prepare", file(".baseline")));
  }

  private File file(String extension) {
    return new File(project, ".jripple/" + name + extension);
  }

  /**
   * Notes the tests' class path. What lies in the build's own folders is compared class by class.
   */
  public Baseline classPath(Collection<File> entries, Collection<File> folders, File cache) {
    classPath.addAll(entries);
    for (File entry : entries) {
      boolean isOwn =
          folders.stream()
              .anyMatch(
                  folder ->
                      entry.toPath().startsWith(folder.toPath())
                          && !(entry.toPath().startsWith(cache.toPath())
                              && cache.toPath().startsWith(folder.toPath())));
      if (isOwn && entry.exists()) {
        classes.add(entry);
      }
    }
    return this;
  }

  /** Makes {@code jripple impact} compare the class path with this baseline. */
  public void compareIn(Command impact) throws IOException {
    if (!file(".baseline").exists()) {
      throw new IOException(
          "there is nothing to compare with: set jripple.before or jripple.member, or run the tests"
              + " with jripple.select first");
    }
    impact.option("baseline", file(".baseline")).options("after", classes);
  }

  /**
   * Says which test classes the task is likely to run, so that those of other tasks are not
   * counted. Both are patterns for {@code pkg.Class#method}.
   */
  public Baseline scope(Collection<String> includes, Collection<String> excludes) {
    prepare.options("includes", includes).options("excludes", excludes);
    return this;
  }

  /** Notes what the user wants. {@code shard} is K/N. Each may be null. */
  public Baseline wishes(Collection<String> always, Collection<String> ignored, String shard) {
    prepare.options("always", always).options("ignore", ignored);
    prepare.option("shard", shard == null || shard.isEmpty() ? null : shard);
    return this;
  }

  /** Decides which tests can be left out. */
  public Skipped prepare(File jar, TestJvm jvm) throws IOException {
    prepare
        .options("classes", classes)
        .options("classpath", classPath)
        .option("explain", file(".txt"));
    jvm.addTo(prepare);
    Skipped skipped = new Skipped();
    Command.Result result = prepare.run(jar, project);
    skipped.warnings.addAll(result.warnings);
    for (String line : result.lines) {
      if (line.startsWith(SKIP)) {
        (line.contains("#") ? skipped.tests : skipped.classes).add(line.substring(SKIP.length()));
      } else if (line.startsWith(RUN)) {
        skipped.others.add(line.substring(RUN.length()));
      } else {
        skipped.summary =
            line.replaceFirst("^jripple: ", "") + ". The reasons are in " + file(".txt");
      }
    }
    Files.write(new File(project, ".jripple/.gitignore").toPath(), Collections.singletonList("*"));
    return skipped;
  }

  /**
   * Stores what the tests wrote to {@code data}, and gives {@code destination} the coverage of all
   * tests, skipped or not. The two may be one file. The result has one line, which sums up the run.
   */
  public Command.Result update(File jar, File data, File destination) throws IOException {
    return new Command("baseline")
        .arguments(Arrays.asList("update", file(".baseline"), data))
        .option("destfile", destination)
        .run(jar, project);
  }

  /** The tests that need not run. Any other must. */
  public static final class Skipped {
    /** Outermost classes, with all that is in them. */
    public final Set<String> classes = new TreeSet<>();

    /** Tests of other classes, as {@code pkg.Class#method}. */
    public final Set<String> tests = new TreeSet<>();

    /** The other tests that are known. */
    public final Set<String> others = new TreeSet<>();

    /** For the log, such as that a pattern matches nothing. */
    public final List<String> warnings = new ArrayList<>();

    /** One line for the log. */
    public String summary = "";

    private Skipped() {}

    /** Returns Ant patterns for the class files of {@link #classes}. */
    public List<String> classFiles() {
      List<String> patterns = new ArrayList<>();
      for (String each : classes) {
        patterns.add(each.replace('.', '/') + ".class");
        patterns.add(each.replace('.', '/') + "$*.class");
      }
      return patterns;
    }
  }
}
