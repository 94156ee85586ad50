package org.gradle.process;

/** Stands in for the interface of Gradle 4.6 and later while compiling. It is not shipped. */
public interface CommandLineArgumentProvider {
  /** Returns the arguments. */
  Iterable<String> asArguments();
}
