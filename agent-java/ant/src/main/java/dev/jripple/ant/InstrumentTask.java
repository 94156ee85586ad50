package dev.jripple.ant;

import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import org.apache.tools.ant.types.Resource;
import org.apache.tools.ant.types.ResourceCollection;
import org.apache.tools.ant.types.resources.FileResource;
import org.apache.tools.ant.types.resources.Union;

/** Writes copies of classes and jars that have probes, for JVMs that cannot have an agent. */
public final class InstrumentTask extends JRippleTask {
  private final Union files = new Union();
  private File destdir;

  /** Called by Ant. */
  public InstrumentTask() {}

  /** Sets the folder for the copies. */
  public void setDestdir(File value) {
    destdir = value;
  }

  /** Has no effect. Probes break a jar's signature, so it is always removed. */
  public void setRemovesignatures(boolean value) {}

  /** Adds files to copy. */
  public void addConfigured(ResourceCollection resources) {
    files.add(resources);
  }

  /** The folder that the name of a resource starts from, if it is a file. */
  static Optional<File> baseOf(Resource resource) {
    if (!(resource instanceof FileResource)) {
      return Optional.empty();
    }
    FileResource file = (FileResource) resource;
    return Optional.ofNullable(
        file.getBaseDir() != null ? file.getBaseDir() : file.getFile().getParentFile());
  }

  /** The command takes whole folders, so the chosen files of each are copied to one first. */
  @Override
  void run(Scratch scratch) throws IOException {
    required(destdir, "destdir");
    Map<Optional<File>, File> chosen = new LinkedHashMap<>();
    for (Resource resource : files) {
      if (resource.isDirectory()) {
        continue;
      }
      if (!chosen.containsKey(baseOf(resource))) {
        chosen.put(baseOf(resource), scratch.folder());
      }
      if (resource instanceof FileResource && isOwnCopy((FileResource) resource)) {
        throw new IOException(
            "destdir would overwrite " + resource + ", and the originals must stay");
      }
      Scratch.copy(resource, chosen.get(baseOf(resource)));
    }
    for (Map.Entry<Optional<File>, File> each : chosen.entrySet()) {
      Command command = new Command("instrument").argument(each.getValue()).option("dest", destdir);
      command.option("originals", each.getKey().orElse(null)).flag("allow-empty", true);
      run(command).lines.forEach(this::log);
    }
  }

  private boolean isOwnCopy(FileResource original) throws IOException {
    File copy = new File(destdir, original.getName());
    return copy.getCanonicalFile().equals(original.getFile().getCanonicalFile());
  }
}
