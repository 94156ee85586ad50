package dev.jripple.maven;

import java.io.IOException;
import org.apache.maven.plugins.annotations.LifecyclePhase;
import org.apache.maven.plugins.annotations.Mojo;

/** Puts back the classes that the goal instrument has replaced. */
@Mojo(
    name = "restore-instrumented-classes",
    defaultPhase = LifecyclePhase.PREPARE_PACKAGE,
    threadSafe = true)
public final class RestoreMojo extends JRippleMojo {
  @Override
  void run() throws IOException {
    getLog().info("Restored " + new Originals(project).restore() + " classes.");
  }
}
