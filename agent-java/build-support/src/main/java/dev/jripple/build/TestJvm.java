package dev.jripple.build;

import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.UUID;

/**
 * What a build knows about the JVM that its tests will run in, in a form that does not depend on
 * where the checkout, the JDK and the repositories lie.
 */
public final class TestJvm {
  /** Variables that the JVM reads by itself, before an agent could see it. */
  private static final List<String> READ_BY_THE_JVM =
      Arrays.asList(
          "JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS", "TZ", "LANG", "LC_ALL");

  /** The agent's options that say where things lie, which depends on the modules that are built. */
  private static final String PLACES_IN_FLAG =
      "(destfile|failurefile|incllocations|excllocations|sessionid)=.*?(,(?=[a-z]+=)|$)";

  private final File checkout;
  private final List<File> repositories;
  private final File jdk;
  private final Map<String, String> settings = new TreeMap<>();
  private final Map<String, String> properties = new TreeMap<>();

  /**
   * @param checkout the top folder of the build
   * @param repositories where the build tool keeps its own jars and those that it has fetched
   * @param launcher the {@code java} that will run the tests
   */
  public TestJvm(File checkout, Collection<File> repositories, File launcher) throws IOException {
    this.checkout = checkout;
    this.repositories = new ArrayList<>(repositories);
    File real = launcher.getCanonicalFile();
    File home = real.getParentFile() == null ? null : real.getParentFile().getParentFile();
    boolean isJdk =
        home != null
            && (new File(home, "release").isFile() || new File(home, "../release").isFile());
    // A script may stand in for the launcher. The record then says which JDK it started.
    jdk = isJdk ? home : null;
    setting("the JDK", isJdk ? "" : launcher);
    for (String name : READ_BY_THE_JVM) {
      setting("the environment variable " + name, System.getenv(name));
    }
  }

  /** Returns the launcher of the JVM that runs the build. */
  public static File ownLauncher() {
    return new File(Command.java());
  }

  /** Notes something that all tests depend on. */
  public TestJvm setting(String what, Object value) {
    settings.put(what.replace('=', ' '), hash(value));
    return this;
  }

  /** Notes a system property. Only the tests that read it depend on it. */
  public TestJvm property(String name, Object value) {
    properties.put(name.replace('=', ' '), hash(value));
    return this;
  }

  /** Notes the JVM's arguments, as properties where they define these. */
  public TestJvm arguments(List<String> arguments) {
    List<String> others = new ArrayList<>();
    boolean watchesFromTheStart = true;
    boolean hasAgent = false;
    for (String argument : arguments) {
      boolean isOurs = argument.startsWith("-javaagent:") && argument.contains("pertest=");
      hasAgent |= isOurs;
      // An agent that starts before ours may read any property unseen.
      watchesFromTheStart &= hasAgent || !argument.startsWith("-javaagent:");
      others.add(isOurs ? argument.replaceAll(PLACES_IN_FLAG, "") : argument);
    }
    for (String argument : arguments) {
      if (watchesFromTheStart && argument.startsWith("-D")) {
        String[] parts = argument.substring(2).split("=", 2);
        property(parts[0], parts.length == 1 ? "" : parts[1]);
        others.remove(argument);
      }
    }
    return setting("the list of the JVM's arguments", others);
  }

  /** A value may be a secret, so only its hash is kept. */
  private String hash(Object value) {
    Map<File, String> names = new TreeMap<>(Comparator.comparing(File::getPath).reversed());
    names.put(checkout, "<checkout>");
    for (File repository : repositories) {
      names.put(repository, "<repository>");
    }
    if (jdk != null) {
      names.put(jdk, "<jdk>");
    }
    // In this order a folder comes before the one that holds it.
    String text = String.valueOf(value);
    for (Map.Entry<File, String> name : names.entrySet()) {
      text = text.replace(name.getKey().getPath(), name.getValue());
    }
    return UUID.nameUUIDFromBytes(text.getBytes(StandardCharsets.UTF_8)).toString();
  }

  void addTo(Command prepare) {
    prepare.option("checkout", checkout).options("repository", repositories).option("jdk", jdk);
    for (Map.Entry<String, String> setting : settings.entrySet()) {
      prepare.option("setting", setting.getKey() + "=" + setting.getValue());
    }
    for (Map.Entry<String, String> property : properties.entrySet()) {
      prepare.option("property", property.getKey() + "=" + property.getValue());
    }
  }
}
