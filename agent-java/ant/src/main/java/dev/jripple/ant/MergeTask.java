package dev.jripple.ant;

import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import org.apache.tools.ant.types.Resource;
import org.apache.tools.ant.types.ResourceCollection;
import org.apache.tools.ant.types.resources.Union;

/** Combines data files into one, which is replaced. */
public final class MergeTask extends JRippleTask {
  private final Union files = new Union();
  private File destfile;

  /** Called by Ant. */
  public MergeTask() {}

  /** Sets the result. */
  public void setDestfile(File value) {
    destfile = value;
  }

  /** Adds files to combine. */
  public void addConfigured(ResourceCollection resources) {
    files.add(resources);
  }

  /** The data files among {@code resources}; or an empty one, since the command needs one. */
  static List<File> dataFiles(Union resources, Scratch scratch) throws IOException {
    List<File> data = new ArrayList<>();
    for (Resource resource : resources) {
      if (!resource.isDirectory()) {
        data.add(scratch.fileOf(resource));
      }
    }
    if (data.isEmpty()) {
      data.add(Files.createFile(scratch.folder().toPath().resolve("empty.cov")).toFile());
    }
    return data;
  }

  @Override
  void run(Scratch scratch) throws IOException {
    Command command = new Command("convert").option("destfile", required(destfile, "destfile"));
    run(command.arguments(dataFiles(files, scratch)));
    log("Merged " + files.size() + " files into " + destfile);
  }
}
