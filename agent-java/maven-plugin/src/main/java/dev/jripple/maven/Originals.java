package dev.jripple.maven;

import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.nio.file.StandardCopyOption;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.maven.project.MavenProject;

/** A module's class files as the compiler wrote them, kept while instrumented ones stand in. */
final class Originals {
  /** How the classes that instrumenting adds are named. */
  private static final String ADDED_PREFIX = "JRipple$";

  /** The module's output folder. */
  final Path classes;

  /** Where the originals are kept. */
  final Path kept;

  Originals(MavenProject module) {
    classes = Paths.get(module.getBuild().getOutputDirectory());
    kept = Paths.get(module.getBuild().getDirectory(), "generated-classes", "jripple");
  }

  private static List<Path> filesIn(Path folder) throws IOException {
    try (Stream<Path> files = Files.isDirectory(folder) ? Files.walk(folder) : Stream.empty()) {
      return files.sorted(Comparator.reverseOrder()).collect(Collectors.toList());
    }
  }

  private static List<Path> classesIn(Path folder) throws IOException {
    List<Path> files = filesIn(folder);
    files.removeIf(file -> !file.toString().endsWith(".class") || !Files.isRegularFile(file));
    return files;
  }

  private static boolean isAdded(Path file) {
    return file.getFileName().toString().startsWith(ADDED_PREFIX);
  }

  /** Every instrumented class names one of the added classes. */
  private static boolean isInstrumented(Path file) throws IOException {
    return Files.isRegularFile(file)
        && new String(Files.readAllBytes(file), StandardCharsets.ISO_8859_1).contains(ADDED_PREFIX);
  }

  /** Keeps the time too, by which a compiler tells what is up to date. */
  private static void copy(Path from, Path to) throws IOException {
    Files.createDirectories(to.getParent());
    Files.copy(from, to, StandardCopyOption.REPLACE_EXISTING, StandardCopyOption.COPY_ATTRIBUTES);
  }

  /** The folder that holds the classes without probes just now. */
  File uninstrumented() throws IOException {
    boolean standIn =
        Files.isDirectory(kept) && classesIn(classes).stream().anyMatch(Originals::isAdded);
    return (standIn ? kept : classes).toFile();
  }

  /** Copies the classes to where they are kept. Returns whether there are any. */
  boolean keep() throws IOException {
    List<Path> files = classesIn(classes);
    for (Path file : files) {
      copy(file, kept.resolve(classes.relativize(file)));
    }
    return !files.isEmpty();
  }

  /**
   * Puts back each original, unless its class has been compiled again or deleted since. Returns how
   * many were instrumented.
   */
  int restore() throws IOException {
    int count = 0;
    for (Path original : classesIn(kept)) {
      Path file = classes.resolve(kept.relativize(original));
      if (isInstrumented(file)) {
        copy(original, file);
        count++;
      }
    }
    for (Path file : classesIn(classes)) {
      if (isAdded(file)) {
        Files.delete(file);
      }
    }
    for (Path file : filesIn(kept)) {
      Files.delete(file);
    }
    return count;
  }
}
