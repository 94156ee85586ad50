package dev.jripple.ant;

import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.tools.ant.types.Resource;
import org.apache.tools.ant.types.resources.FileProvider;

/** A temporary folder, for what the command needs as files and Ant has in another form. */
final class Scratch implements Closeable {
  /** Null until something is put there. */
  private Path root;

  private int count;

  /** Returns a new, empty folder. */
  File folder() throws IOException {
    if (root == null) {
      root = Files.createTempDirectory("jripple");
    }
    return Files.createDirectory(root.resolve(Integer.toString(++count))).toFile();
  }

  /** The file or folder of a resource. One that has none, such as an entry of a jar, is copied. */
  File fileOf(Resource resource) throws IOException {
    FileProvider file = resource.as(FileProvider.class);
    return file != null ? file.getFile() : copy(resource, folder());
  }

  /** Copies a resource into a folder, under its name. */
  static File copy(Resource resource, File folder) throws IOException {
    Path copy = folder.toPath().resolve(resource.getName().replaceFirst("^/+", "")).normalize();
    if (!copy.startsWith(folder.toPath())) {
      throw new IOException("the name " + resource.getName() + " leads out of its folder");
    }
    Files.createDirectories(copy.getParent());
    try (InputStream in = resource.getInputStream()) {
      Files.copy(in, copy, StandardCopyOption.REPLACE_EXISTING);
    }
    return copy.toFile();
  }

  @Override
  public void close() throws IOException {
    if (root == null) {
      return;
    }
    List<Path> innermostFirst;
    try (Stream<Path> files = Files.walk(root)) {
      innermostFirst = files.sorted(Comparator.reverseOrder()).collect(Collectors.toList());
    }
    for (Path file : innermostFirst) {
      Files.delete(file);
    }
  }
}
