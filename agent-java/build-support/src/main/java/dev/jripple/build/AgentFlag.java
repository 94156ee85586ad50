package dev.jripple.build;

import java.io.File;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.stream.Collectors;

/** Builds the JVM's {@code -javaagent} argument. */
public final class AgentFlag {
  private final List<String> options = new ArrayList<>();

  /** Starts without options. */
  public AgentFlag() {}

  /** Adds an option, unless its value is null or empty. */
  public AgentFlag option(String name, Object value) {
    if (value != null && !value.toString().isEmpty()) {
      options.add(name + "=" + value);
    }
    return this;
  }

  /** Names the data file, and beside it the note that tells of an {@link AgentFailure}. */
  public AgentFlag writingTo(File data) {
    return option("destfile", data).option("failurefile", AgentFailure.noteBeside(data));
  }

  /** Adds an option that takes class patterns. {@code patterns} may be null. */
  public AgentFlag patterns(String name, Collection<String> patterns) {
    return option(name, patterns == null ? null : String.join(":", patterns));
  }

  /**
   * Measures only what lies in a build's own folders.
   *
   * @param cache where dependencies are kept, which continuous integration often puts inside them
   */
  public AgentFlag onlyIn(Collection<File> folders, File cache) {
    String outermost =
        folders.stream()
            .filter(folder -> folders.stream().noneMatch(other -> isBelow(folder, other)))
            .map(File::getPath)
            .distinct()
            .collect(Collectors.joining(File.pathSeparator));
    boolean cacheInside = folders.stream().anyMatch(folder -> isBelow(cache, folder));
    return option("incllocations", outermost).option("excllocations", cacheInside ? cache : null);
  }

  private static boolean isBelow(File inner, File outer) {
    return !inner.equals(outer) && inner.toPath().startsWith(outer.toPath());
  }

  /** Returns the argument, not quoted. */
  public String with(File jar) {
    return "-javaagent:" + jar + "=" + String.join(",", options);
  }
}
