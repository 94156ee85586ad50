package org.gradle.api.configuration;

/** Stands in for the interface of Gradle 8.5 and later while compiling. It is not shipped. */
public interface BuildFeatures {
  /** Returns the state of Isolated Projects. */
  BuildFeature getIsolatedProjects();
}
