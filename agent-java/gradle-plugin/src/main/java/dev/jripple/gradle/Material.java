package dev.jripple.gradle;

import java.io.File;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import org.gradle.api.Project;
import org.gradle.api.artifacts.Configuration;
import org.gradle.api.artifacts.Dependency;
import org.gradle.api.file.FileCollection;
import org.gradle.api.tasks.SourceSet;

/**
 * One kind of file that a report is made from. A project offers its own through a configuration, so
 * that under Isolated Projects those above it can report on them without looking into it.
 */
final class Material {
  private final JRippleExtension settings;
  private final Project project;
  private final String configuration;
  private final FileCollection own;

  private Material(JRippleExtension settings, String configuration, FileCollection own) {
    this.settings = settings;
    this.project = settings.project;
    this.configuration = configuration;
    this.own = own;
    settings.offers.put(configuration, own);
    Configuration offer = project.getConfigurations().create(configuration);
    offer.setDescription("What jripple's reports in the parent projects take from this one.");
    offer.setCanBeResolved(false);
    offer.getDependencies().add(project.getDependencies().create(own));
  }

  /** All that a report is made from. */
  static final class Kinds {
    final Material data;
    final Material classes;
    final Material testClasses;
    final Material sources;

    Kinds(JRippleExtension settings, Object gatherTask) {
      data = data(settings, gatherTask);
      classes = classes(settings, "main", "jrippleClassesElements");
      testClasses = classes(settings, "test", "jrippleTestClassesElements");
      sources = sources(settings);
    }
  }

  /** The folder of data files that {@code gatherTask} fills. */
  private static Material data(JRippleExtension settings, Object gatherTask) {
    Callable<File> folder = () -> GatherTask.destinationIn(settings.layout);
    Project project = settings.project;
    return new Material(settings, "jrippleDataElements", project.files(folder).builtBy(gatherTask));
  }

  /** The folders of the classes of one source set. */
  private static Material classes(JRippleExtension settings, String name, String configuration) {
    Callable<Object> folders =
        () -> {
          SourceSet set = sourceSet(settings, name);
          return set == null ? Collections.emptyList() : set.getOutput().getClassesDirs();
        };
    Project project = settings.project;
    return new Material(settings, configuration, project.files(folders));
  }

  /** The folders of the main sources, in any language. */
  private static Material sources(JRippleExtension settings) {
    Callable<Set<File>> folders =
        () -> {
          SourceSet main = sourceSet(settings, "main");
          if (main == null) {
            return Collections.emptySet();
          }
          Set<File> found = new LinkedHashSet<>(main.getAllSource().getSrcDirs());
          found.removeAll(main.getResources().getSrcDirs());
          found.addAll(main.getAllJava().getSrcDirs());
          return found;
        };
    Project project = settings.project;
    return new Material(settings, "jrippleSourcesElements", project.files(folders));
  }

  private static SourceSet sourceSet(JRippleExtension settings, String name) {
    return settings.isEnabled() ? settings.layout.sourceSet(name) : null;
  }

  /** The files of this project, and of each subproject that has the plugin. */
  FileCollection withSubprojects() {
    List<FileCollection> parts = new ArrayList<>();
    parts.add(own);
    for (Project subproject : project.getSubprojects()) {
      parts.add(settings.layout.isolated ? resolve(subproject.getPath()) : offerOf(subproject));
    }
    return project.files(parts);
  }

  /** Resolving would take a subproject for its parent if both had one name, before Gradle 8.10. */
  private FileCollection offerOf(Project subproject) {
    return subproject.getExtensions().getByType(JRippleExtension.class).offers.get(configuration);
  }

  /**
   * Each is resolved alone, since Gradle would keep only one of two projects with the same name.
   */
  private FileCollection resolve(String path) {
    Map<String, String> coordinates = new HashMap<>();
    coordinates.put("path", path);
    coordinates.put("configuration", configuration);
    Dependency offer = project.getDependencies().project(coordinates);
    return project
        .getConfigurations()
        .detachedConfiguration(offer)
        .getIncoming()
        .artifactView(view -> view.setLenient(true))
        .getFiles();
  }
}
