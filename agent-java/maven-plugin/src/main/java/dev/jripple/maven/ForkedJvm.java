package dev.jripple.maven;

import dev.jripple.build.TestJvm;
import java.io.ByteArrayInputStream;
import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.maven.artifact.DependencyResolutionRequiredException;
import org.apache.maven.project.MavenProject;
import org.apache.maven.toolchain.Toolchain;
import org.codehaus.plexus.util.xml.Xpp3Dom;

/** Works out from the parameters of Surefire or Failsafe what JVM they will start. */
final class ForkedJvm {
  /** Parameters that do not change what a test does, or that count in another way. */
  private static final List<String> NO_SETTINGS =
      Arrays.asList(
          "testFailureIgnore",
          "skipAfterFailureCount",
          "printSummary",
          "trimStackTrace",
          "redirectTestOutputToFile",
          "reportFormat",
          "useFile",
          "failIfNoTests",
          "failIfNoSpecifiedTests",
          "skip",
          "skipTests",
          "skipITs",
          "argLine",
          "jvm",
          "jdkToolchain",
          "additionalClasspathElements",
          "systemPropertyVariables",
          "systemPropertiesFile",
          "projectArtifactMap",
          "pluginArtifactMap");

  /** Parameters that name a file which the tests' own JVM does not read. */
  private static final List<String> READ_BY_MAVEN = Arrays.asList("includesFile", "excludesFile");

  /** Surefire splits its argLine at spaces outside quotes, and knows no escapes. */
  private static final Pattern ARGUMENT = Pattern.compile("(?:[^\\s\"']++|\"[^\"]*+\"|'[^']*+')++");

  private static final String PROPERTIES_OF_TOOLS = "(jripple|maven|style|surefire|failsafe)\\..*";

  private final AgentMojo goal;
  private final TestRun run;
  private final MavenProject project;

  ForkedJvm(AgentMojo goal, TestRun run) {
    this.goal = goal;
    this.run = run;
    project = run.session.getCurrentProject();
  }

  List<File> classPath() throws DependencyResolutionRequiredException {
    List<File> entries = new ArrayList<>();
    for (String entry : project.getTestClasspathElements()) {
      entries.add(
          entry.equals(project.getBuild().getOutputDirectory()) ? mainClasses() : new File(entry));
    }
    for (String entry : run.values("additionalClasspathElements")) {
      entries.add(run.file(entry));
    }
    return entries;
  }

  /** Failsafe runs its tests against the project's jar, if there is one. */
  private File mainClasses() {
    if (!run.value("classesDirectory").isEmpty()) {
      return run.file(run.value("classesDirectory"));
    }
    File packaged = project.getArtifact().getFile();
    boolean isJar = packaged != null && packaged.isFile() && packaged.getName().endsWith(".jar");
    return run.isFailsafe() && isJar ? packaged : new File(project.getBuild().getOutputDirectory());
  }

  TestJvm describe() throws IOException {
    TestJvm jvm =
        new TestJvm(checkout(), Collections.singletonList(goal.localRepository()), launcher());
    jvm.setting("the version of " + run.execution.getArtifactId(), run.execution.getVersion());
    jvm.setting(
        "the list of the test plugin's dependencies", run.execution.getPlugin().getDependencies());
    for (Xpp3Dom parameter : run.configuration.getChildren()) {
      String value = text(parameter);
      if (READ_BY_MAVEN.contains(parameter.getName())) {
        value += new String(contents(value), StandardCharsets.ISO_8859_1);
      }
      if (!value.isEmpty() && !NO_SETTINGS.contains(parameter.getName())) {
        jvm.setting("the parameter " + parameter.getName(), value);
      }
    }
    // Of two values for one property, the later counts, as it does for Surefire.
    jvm.arguments(arguments());
    Properties properties = new Properties();
    properties.load(new ByteArrayInputStream(contents(run.value("systemPropertiesFile"))));
    properties.putAll(map("systemPropertyVariables"));
    properties.putAll(run.session.getUserProperties());
    for (String name : properties.stringPropertyNames()) {
      if (!name.matches(PROPERTIES_OF_TOOLS)) {
        jvm.property(name, properties.getProperty(name));
      }
    }
    return jvm;
  }

  /** The folder of the outermost parent around the project, whichever modules this build has. */
  private File checkout() {
    File top = project.getBasedir();
    for (MavenProject above = project; above != null; above = above.getParent()) {
      if (above.getBasedir() != null && top.toPath().startsWith(above.getBasedir().toPath())) {
        top = above.getBasedir();
      }
    }
    return top;
  }

  /** Surefire takes the first of these that is given. */
  private File launcher() throws IOException {
    if (!run.value("jvm").isEmpty()) {
      return run.file(run.value("jvm"));
    }
    Map<String, String> wanted = map("jdkToolchain");
    List<Toolchain> fitting =
        wanted.isEmpty()
            ? Collections.emptyList()
            : goal.toolchains.getToolchains(run.session, "jdk", wanted);
    Toolchain toolchain = fitting.isEmpty() ? buildsToolchain() : fitting.get(0);
    String ofToolchain = toolchain == null ? null : toolchain.findTool("java");
    return ofToolchain == null ? TestJvm.ownLauncher() : new File(ofToolchain);
  }

  /** The JDK that a plugin has chosen for the whole build, or null. */
  private Toolchain buildsToolchain() throws IOException {
    try {
      return goal.toolchains.getToolchainFromBuildContext("jdk", run.session);
    } catch (RuntimeException onlyInsideAGoal) {
      // Maven 4 answers only while a goal runs, so what our own goal saw must do.
      boolean hasChooser =
          project.getBuildPlugins().stream()
              .anyMatch(plugin -> plugin.getArtifactId().contains("toolchain"));
      if (hasChooser && goal.toolchain == null) {
        throw new IOException(
            "the build chooses its toolchain after jripple's goal has run", onlyInsideAGoal);
      }
      return goal.toolchain;
    }
  }

  private List<String> arguments() {
    List<String> arguments = new ArrayList<>();
    Matcher next = ARGUMENT.matcher(run.resolvedArgLine());
    while (next.find()) {
      arguments.add(next.group().replaceAll("[\"']", ""));
    }
    return arguments;
  }

  private Map<String, String> map(String parameter) {
    Map<String, String> entries = new HashMap<>();
    Xpp3Dom given = run.configuration.getChild(parameter);
    for (Xpp3Dom entry : given == null ? new Xpp3Dom[0] : given.getChildren()) {
      entries.put(entry.getName(), run.evaluate(entry.getValue()));
    }
    return entries;
  }

  /** Empty if the path is, or if there is no such file. */
  private byte[] contents(String path) throws IOException {
    File file = run.file(path);
    return file.isFile() ? Files.readAllBytes(file.toPath()) : new byte[0];
  }

  private String text(Xpp3Dom parameter) {
    StringBuilder text = new StringBuilder(run.evaluate(parameter.getValue()));
    for (Xpp3Dom child : parameter.getChildren()) {
      text.append('<').append(child.getName()).append('>').append(text(child));
    }
    return text.toString();
  }
}
