package org.gradle.api.configuration;

import org.gradle.api.provider.Provider;

/** Stands in for the interface of Gradle 8.5 and later while compiling. It is not shipped. */
public interface BuildFeature {
  /** Returns whether the feature is on in this build. */
  Provider<Boolean> getActive();
}
