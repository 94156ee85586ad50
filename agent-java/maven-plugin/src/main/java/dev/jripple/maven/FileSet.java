package dev.jripple.maven;

import java.io.File;
import java.util.ArrayList;
import java.util.List;
import org.codehaus.plexus.util.DirectoryScanner;

/** Files below a folder, chosen by patterns. Maven fills the fields. */
public final class FileSet {
  private File directory;
  private List<String> includes;
  private List<String> excludes;

  List<File> find(File defaultDirectory) {
    return find(directory != null ? directory : defaultDirectory, includes, excludes);
  }

  static List<File> find(File directory, List<String> includes, List<String> excludes) {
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
