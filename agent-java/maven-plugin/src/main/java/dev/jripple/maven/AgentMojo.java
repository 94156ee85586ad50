package dev.jripple.maven;

import dev.jripple.build.AgentFlag;
import java.io.File;
import java.io.IOException;
import java.util.List;
import java.util.Properties;
import javax.inject.Inject;
import org.apache.maven.plugins.annotations.Parameter;
import org.apache.maven.toolchain.Toolchain;
import org.apache.maven.toolchain.ToolchainManager;

/** Puts the agent on the command line of the JVMs that run tests. */
public abstract class AgentMojo extends JRippleMojo {
  /**
   * The property that gets the agent's flag. Without it, Surefire and Failsafe get it in any case.
   */
  @Parameter(property = "jripple.propertyName")
  private String propertyName;

  /** Keeps the data of earlier builds. The forks of one build always add up. */
  @Parameter(property = "jripple.append")
  private boolean append;

  /** Patterns of the classes to measure. Without any, those of this build's own modules. */
  @Parameter private List<String> includes;

  /** Patterns of classes to leave out. */
  @Parameter private List<String> excludes;

  /** The agent's option of the same name. */
  @Parameter(property = "jripple.exclClassLoaders")
  private String exclClassLoaders;

  /** The agent's option of the same name. */
  @Parameter(property = "jripple.inclBootstrapClasses")
  private Boolean inclBootstrapClasses;

  /** The agent's option of the same name. */
  @Parameter(property = "jripple.inclNoLocationClasses")
  private Boolean inclNoLocationClasses;

  /** The agent's option of the same name. */
  @Parameter(property = "jripple.sessionId")
  private String sessionId;

  /** The agent's option of the same name. */
  @Parameter(property = "jripple.dumpOnExit")
  private Boolean dumpOnExit;

  /** The agent's option of the same name. */
  @Parameter(property = "jripple.output")
  private String output;

  /** The agent's option of the same name. */
  @Parameter(property = "jripple.address")
  private String address;

  /** The agent's option of the same name. */
  @Parameter(property = "jripple.port")
  private Integer port;

  /** The agent's option of the same name. */
  @Parameter(property = "jripple.classDumpDir")
  private File classDumpDir;

  /** The agent's option of the same name. */
  @Parameter(property = "jripple.jmx")
  private Boolean jmx;

  /** The agent's option of the same name. */
  @Parameter(property = "jripple.socket")
  private Boolean socket;

  /** The agent's option of the same name. */
  @Parameter(property = "jripple.tokenless")
  private Boolean tokenless;

  /** The agent's option of the same name: {@code line} or {@code method}. */
  @Parameter(property = "jripple.granularity")
  private String granularity;

  /**
   * The agent's option of the same name. It is off here, since tests do not show what is in use.
   */
  @Parameter(property = "jripple.inventory", defaultValue = "false")
  private boolean inventory;

  /** Records what each test runs. */
  @Parameter(property = "jripple.perTest")
  private Boolean perTest;

  /** Runs only the tests that the changes since the last run can affect. */
  @Parameter(property = "jripple.select")
  private boolean select;

  /** With {@code select}: patterns of tests or test classes that run in any case. */
  @Parameter(property = "jripple.alwaysRun")
  List<String> alwaysRun;

  /** With {@code select}: patterns of resources and files whose changes do not count. */
  @Parameter(property = "jripple.ignoredFiles")
  List<String> ignoredFiles;

  /** With {@code select}: K/N, to run only part K of the selected tests, which N machines share. */
  @Parameter(property = "jripple.shard")
  String shard;

  @Inject ToolchainManager toolchains;

  /** The build's JDK toolchain when this goal ran, or null. */
  Toolchain toolchain;

  abstract File destFile();

  private String property() {
    boolean tycho = project.getPackaging().equals("eclipse-test-plugin");
    return propertyName != null ? propertyName : tycho ? "tycho.testArgLine" : "argLine";
  }

  /** An argLine that refers to the property needs it to exist. */
  @Override
  void skipped() {
    project.getProperties().putIfAbsent(property(), "");
  }

  @Override
  void run() throws IOException {
    if (shard != null && !select) {
      throw new IllegalArgumentException(
          "jripple.shard splits the selected tests, so it needs jripple.select");
    }
    toolchain = toolchains.getToolchainFromBuildContext("jdk", session);
    Build build = Build.of(session);
    build.claim(project, destFile(), append);
    String flag = quoted(flag().with(agentJar()));
    Properties properties = project.getProperties();
    String others = build.withoutOwnFlags(properties.getProperty(property(), ""));
    properties.setProperty(property(), (flag + " " + others).trim());
    build.addFlag(project, flag, propertyName == null, select ? this : null);
    getLog().info(property() + " set to " + properties.getProperty(property()));
  }

  private AgentFlag flag() {
    AgentFlag flag = new AgentFlag().writingTo(destFile());
    if ((includes == null || includes.isEmpty()) && !Boolean.TRUE.equals(inclBootstrapClasses)) {
      flag.onlyIn(ownFolders(), localRepository());
    }
    return flag.patterns("includes", includes)
        .patterns("excludes", excludes)
        .option("exclclassloader", exclClassLoaders)
        .option("inclbootstrapclasses", inclBootstrapClasses)
        .option("inclnolocationclasses", inclNoLocationClasses)
        .option("sessionid", sessionId)
        .option("dumponexit", dumpOnExit)
        .option("output", output)
        .option("address", address)
        .option("port", port)
        .option("classdumpdir", classDumpDir)
        .option("jmx", jmx)
        .option("socket", socket)
        .option("tokenless", tokenless)
        .option("granularity", granularity)
        .option("inventory", inventory)
        .option("pertest", select ? Boolean.TRUE : perTest);
  }

  /** Surefire splits its argLine at spaces outside quotes, and knows no escapes. */
  private static String quoted(String argument) {
    String quote = argument.contains("\"") ? "'" : "\"";
    return argument.matches(".*[\\s'\"].*") ? quote + argument + quote : argument;
  }
}
