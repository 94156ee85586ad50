package dev.jripple.maven;

import dev.jripple.build.AgentFailure;
import java.io.File;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.codehaus.plexus.util.DirectoryScanner;

/** Files below a folder, chosen by patterns. Maven fills the fields. */
public final class FileSet {
  private File directory;
  private List<String> includes;
  private List<String> excludes;

  List<File> find(File defaultDirectory) {
    return findData(directory != null ? directory : defaultDirectory, includes, excludes);
  }

  /** Includes the files that an agent failed to write, so that the caller hears of the failure. */
  static List<File> findData(File directory, List<String> includes, List<String> excludes) {
    List<File> data = scan(directory, includes, excludes);
    data.removeIf(file -> file.getName().endsWith(AgentFailure.SUFFIX));
    for (File note : scan(directory, notes(includes), notes(excludes))) {
      String path = note.getPath();
      if (path.endsWith(AgentFailure.SUFFIX)) {
        data.add(new File(path.substring(0, path.length() - AgentFailure.SUFFIX.length())));
      }
    }
    return data;
  }

  private static List<String> notes(List<String> patterns) {
    return patterns == null
        ? null
        : patterns.stream().map(each -> each + AgentFailure.SUFFIX).collect(Collectors.toList());
  }

  private static List<File> scan(File directory, List<String> includes, List<String> excludes) {
    List<File> files = new ArrayList<>();
    if (directory.isDirectory()) {
      DirectoryScanner scanner = new DirectoryScanner();
      scanner.setBasedir(directory);
      scanner.setIncludes(includes == null ? null : includes.toArray(new String[0]));
      scanner.setExcludes(excludes == null ? null : excludes.toArray(new String[0]));
      scanner.scan();
      for (String name : scanner.getIncludedFiles()) {
        files.add(new File(directory, name));
      }
    }
    return files;
  }
}
