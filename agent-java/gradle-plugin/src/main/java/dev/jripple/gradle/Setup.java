package dev.jripple.gradle;

import dev.jripple.build.AgentFlag;
import java.io.File;
import java.util.ArrayList;
import java.util.List;
import org.gradle.api.InvalidUserDataException;
import org.gradle.api.Task;
import org.gradle.api.tasks.testing.Test;

/**
 * How one task is measured. It holds plain values only, so the configuration cache can store it.
 * Tasks get it through a provider, which makes it when all build scripts have run.
 */
final class Setup {
  final boolean enabled;
  final boolean selects;
  final AgentJar jar;
  final File data;
  final File projectFolder;
  final File rootFolder;
  final File gradleUserHome;

  /** Where Gradle keeps its own jars, and those that it has fetched. */
  final List<File> repositories = new ArrayList<>();

  final String shard;
  final List<File> ownFolders;
  final List<String> alwaysRun;
  final List<String> ignoredFiles;

  /** The JVM's argument. */
  final String flag;

  /** What the data depends on. It has no absolute path, so other machines share the cache entry. */
  final String cacheKey;

  Setup(JRippleExtension settings, Task task) {
    Layout layout = settings.layout;
    enabled = settings.isEnabled();
    selects = enabled && settings.isSelect() && task instanceof Test;
    gradleUserHome = layout.gradleUserHome();
    jar = new AgentJar(gradleUserHome);
    data = Layout.dataOf(task);
    projectFolder = settings.project.getProjectDir();
    rootFolder = settings.project.getRootDir();
    repositories.add(gradleUserHome);
    File gradleHome = settings.project.getGradle().getGradleHomeDir();
    if (gradleHome != null) {
      repositories.add(gradleHome);
    }
    shard = settings.getShard();
    if (shard != null && !settings.isSelect()) {
      throw new InvalidUserDataException(
          "jripple.shard splits the selected tests, so it needs jripple.select");
    }
    ownFolders = layout.ownFolders();
    alwaysRun = new ArrayList<>(settings.getAlwaysRun());
    ignoredFiles = new ArrayList<>(settings.getIgnoredFiles());
    flag = flag(settings);
    cacheKey = enabled ? cacheKey(settings) : "off";
  }

  private String flag(JRippleExtension settings) {
    AgentFlag flag = new AgentFlag().writingTo(data);
    if (settings.getIncludes().isEmpty()) {
      if (settings.layout.mayLackFolders()) {
        flag.option("excllocations", gradleUserHome);
      } else {
        flag.onlyIn(ownFolders, gradleUserHome);
      }
    }
    // Tests do not show what is in use. An option of the user's comes later, and so counts.
    flag.option("inventory", false);
    settings.getAgentOptions().forEach(flag::option);
    return flag.patterns("includes", settings.getIncludes())
        .patterns("excludes", settings.getExcludes())
        .option("pertest", selects ? true : null)
        .with(jar.file());
  }

  private String cacheKey(JRippleExtension settings) {
    String root = settings.project.getRootDir().getPath();
    return AgentJar.version()
        + settings.getIncludes()
        + settings.getExcludes()
        + settings.getAgentOptions().toString().replace(root, "")
        + selects;
  }
}
