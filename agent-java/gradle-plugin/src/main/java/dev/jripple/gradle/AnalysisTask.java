package dev.jripple.gradle;

import dev.jripple.build.AgentFailure;
import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.gradle.api.DefaultTask;
import org.gradle.api.GradleException;
import org.gradle.api.Project;
import org.gradle.api.Task;
import org.gradle.api.file.FileCollection;
import org.gradle.api.provider.Provider;
import org.gradle.api.specs.Spec;
import org.gradle.api.tasks.Input;
import org.gradle.api.tasks.InputFiles;
import org.gradle.api.tasks.PathSensitive;
import org.gradle.api.tasks.PathSensitivity;

/**
 * What reports and checks share: the data, classes and sources of a project and its subprojects.
 */
public abstract class AnalysisTask extends DefaultTask {
  private final List<String> options = new ArrayList<>();
  private FileCollection data;
  private FileCollection classes;
  private FileCollection testClasses;
  private FileCollection sources;
  private FileCollection configuration;
  private Provider<List<String>> settingsAsOptions;
  private File folder;
  private AgentJar jar;

  /** Called by Gradle. */
  public AnalysisTask() {}

  void connect(JRippleExtension settings, Material.Kinds material) {
    Project project = settings.project;
    setGroup("verification");
    data = material.data.withSubprojects().getAsFileTree();
    classes = material.classes.withSubprojects();
    testClasses = material.testClasses.withSubprojects();
    sources = material.sources.withSubprojects();
    configuration = project.files("jripple.toml");
    settingsAsOptions = project.provider(() -> optionsFor(settings));
    folder = project.getProjectDir();
    jar = new AgentJar(settings.layout.gradleUserHome());
    getOutputs().doNotCacheIf("its settings may name other files", new HasOpaqueSettings());
  }

  /**
   * {@code jripple.toml} and a script's own options can name inputs and outputs that Gradle misses.
   */
  private static final class HasOpaqueSettings implements Spec<Task> {
    @Override
    public boolean isSatisfiedBy(Task task) {
      AnalysisTask analysis = (AnalysisTask) task;
      return !analysis.options.isEmpty() || analysis.configuration.getSingleFile().exists();
    }
  }

  /** The command's options that follow from the build's settings. */
  List<String> optionsFor(JRippleExtension settings) {
    List<String> found = new ArrayList<>();
    found.add("--name=" + settings.project.getName());
    settings.getIncludes().forEach(pattern -> found.add("--includes=" + pattern));
    settings.getExcludes().forEach(pattern -> found.add("--excludes=" + pattern));
    settings.getExcludeMethods().forEach(pattern -> found.add("--exclude-methods=" + pattern));
    if (settings.isExcludeGenerated()) {
      found.add("--exclude-generated");
    }
    Object diff = settings.layout.property("jripple.diff");
    if (diff != null) {
      found.add("--diff=" + diff);
    }
    return found;
  }

  /** Returns the data files. */
  @InputFiles
  @PathSensitive(PathSensitivity.NONE)
  public FileCollection getData() {
    return data;
  }

  /** Returns the folders of classes. */
  @InputFiles
  @PathSensitive(PathSensitivity.RELATIVE)
  public FileCollection getClasses() {
    return classes;
  }

  /** Returns the folders of test classes, which hold copies of Kotlin's inline functions. */
  @InputFiles
  @PathSensitive(PathSensitivity.RELATIVE)
  public FileCollection getTestClasses() {
    return testClasses;
  }

  /** Returns the folders of sources. */
  @InputFiles
  @PathSensitive(PathSensitivity.RELATIVE)
  public FileCollection getSources() {
    return sources;
  }

  /** Returns {@code jripple.toml}, which need not exist. */
  @InputFiles
  @PathSensitive(PathSensitivity.NONE)
  public FileCollection getConfiguration() {
    return configuration;
  }

  /** Returns further options for the command. A build script may add to them. */
  @Input
  public List<String> getOptions() {
    return options;
  }

  /** Returns the command's options that follow from the build's settings, other than files. */
  @Input
  public List<String> getSettings() {
    return settingsAsOptions.get();
  }

  private List<String> allOptions() {
    List<String> all = new ArrayList<>(options);
    all.addAll(getSettings());
    return all;
  }

  /**
   * Returns what identifies this run's jripple; with a diff or earlier classes, which Gradle cannot
   * track, this run.
   */
  @Input
  public String getVersion() {
    boolean untracked =
        allOptions().stream().anyMatch(option -> option.matches("--(diff|before)=.*"));
    return AgentJar.version() + (untracked ? " " + System.currentTimeMillis() : "");
  }

  private static List<File> existing(FileCollection files) {
    return files.getFiles().stream().filter(File::exists).collect(Collectors.toList());
  }

  /** Returns null, having said why, if there is nothing to analyse. */
  Command.Result run(Command command) {
    try {
      for (File file : data) {
        if (file.getName().endsWith(AgentFailure.SUFFIX)) {
          AgentFailure.throwIfNoted(file);
        }
      }
      if (existing(classes).isEmpty()) {
        return null;
      }
      if (data.isEmpty()) {
        getLogger()
            .warn("No coverage was recorded for {}: no measured task had tests to run.", getPath());
        return null;
      }
      Command.Result result =
          command
              .arguments(data.getFiles())
              .options("classfiles", existing(classes))
              .options("testclassfiles", existing(testClasses))
              .options("sourcefiles", existing(sources))
              .arguments(allOptions())
              .flag("allow-empty", true)
              .run(jar.unpack(), folder);
      result.warnings.forEach(warning -> getLogger().warn("jripple: {}", warning));
      return result;
    } catch (IOException e) {
      throw new GradleException(e.getMessage(), e);
    }
  }
}
