package dev.jripple.agent;

import java.io.IOException;
import java.io.InputStream;
import java.util.Properties;
import java.util.TreeSet;

/** The agent's options, where classes were instrumented ahead of time and no flag gives any. */
final class OfflineOptions {
  private static final String JACOCOS_FILE = "/jacoco-agent.properties";
  private static final String JACOCOS_PREFIX = "jacoco-agent.";

  /** Of JaCoCo's options, those that matter once classes have their probes. */
  private static final String[] JACOCOS_OPTIONS = {
    "destfile", "append", "sessionid", "dumponexit", "output", "address", "port", "jmx", "tokenless"
  };

  private OfflineOptions() {}

  /**
   * Returns those that are given as for JaCoCo, in its file or as system properties, and then
   * jripple's own. Of two values for one option the later counts.
   */
  static String find() {
    Properties file = readJaCoCosFile();
    StringBuilder options = new StringBuilder();
    for (String name : JACOCOS_OPTIONS) {
      String value = System.getProperty(JACOCOS_PREFIX + name, file.getProperty(name));
      if (value != null) {
        options.append(name).append('=').append(withProperties(value)).append(',');
      }
    }
    String own = System.getProperty("jripple.options", System.getenv("JRIPPLE_OPTIONS"));
    return options.append(own == null ? "" : own).toString();
  }

  private static Properties readJaCoCosFile() {
    Properties properties = new Properties();
    try (InputStream in = OfflineOptions.class.getResourceAsStream(JACOCOS_FILE)) {
      if (in != null) {
        properties.load(in);
      }
    } catch (IOException | IllegalArgumentException e) {
      Agent.warn("cannot read " + JACOCOS_FILE.substring(1) + ": " + e.getMessage());
    }
    return properties;
  }

  /** Replaces each <code>${name}</code> by the system property of that name, if there is one. */
  private static String withProperties(String value) {
    String result = value;
    if (value.contains("${")) {
      for (String name : new TreeSet<>(System.getProperties().stringPropertyNames())) {
        result = result.replace("${" + name + "}", System.getProperty(name, ""));
      }
    }
    return result;
  }
}
