package dev.jripple.gradle;

import java.io.File;
import java.util.ArrayList;
import java.util.List;
import javax.inject.Inject;
import org.gradle.api.Project;
import org.gradle.api.Task;
import org.gradle.api.configuration.BuildFeatures;
import org.gradle.api.plugins.ExtraPropertiesExtension;
import org.gradle.api.tasks.SourceSet;
import org.gradle.api.tasks.SourceSetContainer;

/** What the plugin reads from a project: its folders, source sets and properties. */
final class Layout {
  private final Project project;

  /** Whether the build has Isolated Projects on, which forbids looking into another project. */
  final boolean isolated;

  Layout(Project project) {
    this.project = project;
    isolated = hasBuildFeatures() && project.getObjects().newInstance(Features.class).isolated;
  }

  private static boolean hasBuildFeatures() {
    try {
      Class.forName("org.gradle.api.configuration.BuildFeatures");
      return true;
    } catch (ClassNotFoundException olderThanGradle85) {
      return false;
    }
  }

  /** Gradle hands out this service only to the objects that it creates. */
  public static class Features {
    final boolean isolated;

    /** Called by Gradle. */
    @Inject
    public Features(BuildFeatures features) {
      isolated = features.getIsolatedProjects().getActive().get();
    }
  }

  /** A property as given by {@code -P} or {@code gradle.properties}, or null. */
  Object property(String name) {
    if (!isolated) {
      return project.findProperty(name);
    }
    ExtraPropertiesExtension own = project.getExtensions().getExtraProperties();
    return own.has(name) ? own.get(name) : null;
  }

  /** The file that a property names, or null. */
  File fileProperty(String name) {
    Object path = property(name);
    return path == null ? null : project.file(path);
  }

  /** Returns null if the project has no such source set. */
  SourceSet sourceSet(String name) {
    boolean isJava = project.getPluginManager().hasPlugin("java-base");
    return isJava ? ((SourceSetContainer) project.property("sourceSets")).findByName(name) : null;
  }

  File inBuildFolder(String path) {
    return new File(buildFolder(project), path);
  }

  /** The task may be one of another project. */
  static File dataOf(Task task) {
    return new File(buildFolder(task.getProject()), "jripple/" + task.getName() + ".cov");
  }

  File gradleUserHome() {
    return project.getGradle().getGradleUserHomeDir();
  }

  /** The folders that hold the whole build's own classes, as far as this project may know them. */
  List<File> ownFolders() {
    List<File> folders = new ArrayList<>();
    for (Project each : project.getRootProject().getAllprojects()) {
      folders.add(each.getProjectDir());
      if (!isolated || each.getPath().equals(project.getPath())) {
        folders.add(buildFolder(isolated ? project : each));
      }
    }
    return folders;
  }

  /** Whether {@link #ownFolders} may lack the build folders of other projects. */
  boolean mayLackFolders() {
    return isolated && !buildFolder(project).toPath().startsWith(project.getRootDir().toPath());
  }

  private static File buildFolder(Project project) {
    return project.getLayout().getBuildDirectory().get().getAsFile();
  }
}
