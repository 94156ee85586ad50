package dev.jripple.ant;

import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.apache.tools.ant.types.Resource;
import org.apache.tools.ant.types.resources.FileProvider;
import org.apache.tools.ant.types.resources.Union;

/** The classes and sources of a report, or of a group in it. Reports show all groups as one. */
public final class Structure {
  private static final String CLASSES = "(?is).*\\.(class|jar|war|ear|zip|aar|jmod|hpi)";

  private final List<Structure> groups = new ArrayList<>();
  private final Union classfiles = new Union();
  private final Sources sourcefiles = new Sources();
  String name;

  Structure() {}

  /** The element {@code sourcefiles}. */
  public static final class Sources extends Union {
    private String encoding;

    Sources() {}

    /** Sets the encoding of sources that are not in Unicode. */
    public void setEncoding(String value) {
      encoding = value;
    }

    /** Has no effect. */
    public void setTabwidth(int value) {}
  }

  /** Sets the report's title. */
  public void setName(String value) {
    name = value;
  }

  /** Called by Ant. */
  public Structure createGroup() {
    Structure group = new Structure();
    groups.add(group);
    return group;
  }

  /** Called by Ant. */
  public Union createClassfiles() {
    return classfiles;
  }

  /** Called by Ant. */
  public Sources createSourcefiles() {
    return sourcefiles;
  }

  private List<Structure> withGroups() {
    List<Structure> all = new ArrayList<>();
    all.add(this);
    groups.forEach(group -> all.addAll(group.withGroups()));
    return all;
  }

  /** Gives a command the options that name these classes and sources. */
  Command describe(Command command, Scratch scratch) throws IOException {
    List<File> classes = new ArrayList<>();
    Set<File> sources = new LinkedHashSet<>();
    String encoding = null;
    for (Structure part : withGroups()) {
      part.addClasses(classes, scratch);
      part.addSourceFolders(sources, scratch);
      encoding = encoding != null ? encoding : part.sourcefiles.encoding;
    }
    if (classes.isEmpty()) {
      throw new IOException("the classfiles of the structure hold no class and no archive");
    }
    command.options("classfiles", classes).options("sourcefiles", sources);
    return command.option("encoding", encoding).option("name", name);
  }

  private void addClasses(List<File> classes, Scratch scratch) throws IOException {
    for (Resource resource : classfiles) {
      boolean isFolder = resource.isDirectory() && resource.as(FileProvider.class) != null;
      if (isFolder || resource.getName().matches(CLASSES)) {
        classes.add(scratch.fileOf(resource));
      }
    }
  }

  private void addSourceFolders(Set<File> folders, Scratch scratch) throws IOException {
    File copies = null;
    for (Resource resource : sourcefiles) {
      if (resource.as(FileProvider.class) != null) {
        File file = scratch.fileOf(resource);
        folders.add(file.isDirectory() ? file : InstrumentTask.baseOf(resource).orElse(file));
      } else if (!resource.isDirectory()) {
        copies = copies != null ? copies : scratch.folder();
        Scratch.copy(resource, copies);
        folders.add(copies);
      }
    }
  }
}
