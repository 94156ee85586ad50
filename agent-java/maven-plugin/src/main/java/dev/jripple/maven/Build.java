package dev.jripple.maven;

import dev.jripple.build.AgentFailure;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.maven.execution.ExecutionEvent;
import org.apache.maven.execution.ExecutionListener;
import org.apache.maven.execution.MavenExecutionRequest;
import org.apache.maven.execution.MavenSession;
import org.apache.maven.plugin.MojoExecutionException;
import org.apache.maven.project.MavenProject;

/** What the goals of all modules know together, in one run of Maven. */
final class Build {
  /** Work that has to wait until all modules are built. */
  interface Finale {
    void run() throws IOException;
  }

  /** A JVM that goes on running has written its hits after this time. */
  private static final long WRITING_MILLISECONDS = 300;

  private volatile boolean hasInstrumented;
  private final Set<File> claimed = new HashSet<>();
  private final Set<MavenProject> prepared = new HashSet<>();
  private final Set<String> flags = new HashSet<>();
  private final Map<MavenProject, String> forcedFlags = new HashMap<>();
  private final Map<MavenProject, TestRun> testRuns = new HashMap<>();
  private final Map<MavenProject, AgentMojo> selecting = new HashMap<>();
  private final Map<MavenProject, Selection> selections = new ConcurrentHashMap<>();
  private final Map<File, Finale> finales = new LinkedHashMap<>();

  private Build() {}

  static Build of(MavenSession session) {
    MavenExecutionRequest request = session.getRequest();
    synchronized (request) {
      Build build = (Build) session.getRepositorySession().getData().get(Build.class);
      if (build == null) {
        build = new Build();
        session.getRepositorySession().getData().set(Build.class, build);
        request.setExecutionListener(build.listenBefore(request.getExecutionListener()));
      }
      return build;
    }
  }

  /**
   * Maven has fixed each goal's configuration before the first one runs. Its listener is the only
   * place from which a plugin can still reach Surefire's, and the only one that hears the build
   * end.
   */
  private ExecutionListener listenBefore(ExecutionListener next) {
    Object listener =
        java.lang.reflect.Proxy.newProxyInstance(
            ExecutionListener.class.getClassLoader(),
            new Class<?>[] {ExecutionListener.class},
            (proxy, method, arguments) -> {
              if (method.getName().equals("mojoStarted")) {
                goalStarts((ExecutionEvent) arguments[0]);
              } else if (method.getName().matches("mojoSucceeded|mojoFailed")) {
                goalEnds((ExecutionEvent) arguments[0]);
              } else if (method.getName().equals("sessionEnded")) {
                ends(((ExecutionEvent) arguments[0]).getSession());
              }
              return next == null ? null : method.invoke(next, arguments);
            });
    return (ExecutionListener) listener;
  }

  /** Selecting takes a moment, during which other modules go on. */
  private void goalStarts(ExecutionEvent event) {
    if (!TestRun.runsTests(event.getMojoExecution())) {
      return;
    }
    TestRun run;
    AgentMojo goal;
    synchronized (this) {
      run = new TestRun(event, forcedFlags.get(event.getProject()));
      testRuns.put(event.getProject(), run);
      goal = selecting.get(event.getProject());
    }
    Selection selection = goal == null ? null : Selection.start(goal, run, event);
    if (selection != null) {
      selections.put(event.getProject(), selection);
    }
  }

  private void goalEnds(ExecutionEvent event) {
    Selection selection = selections.remove(event.getProject());
    if (selection != null) {
      selection.finish();
    }
  }

  private void ends(MavenSession session) {
    for (Finale finale :
        session.getResult().hasExceptions() ? new ArrayList<Finale>() : finales.values()) {
      try {
        finale.run();
      } catch (IOException e) {
        session.getResult().addException(new MojoExecutionException(e.getMessage(), e));
      }
    }
  }

  /** Runs {@code finale} at the end of a build that succeeds, once for each output folder. */
  synchronized void atTheEnd(File output, Finale finale) {
    finales.putIfAbsent(output, finale);
  }

  /** Removes what an earlier build left in a data file, the first time that this build names it. */
  synchronized void claim(MavenProject project, File data, boolean append) throws IOException {
    prepared.add(project);
    if (!claimed.add(data)) {
      return;
    }
    AgentFailure.forget(data);
    if (!append) {
      Files.deleteIfExists(data.toPath());
    }
  }

  void noteInstrumented() {
    hasInstrumented = true;
  }

  /**
   * Instrumented classes may have run in Maven's own JVM, whose last hits are still on their way.
   */
  void awaitData() {
    try {
      Thread.sleep(hasInstrumented ? WRITING_MILLISECONDS : 0);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  /** Whether a data file is left from an earlier build, while this one measures anew. */
  synchronized boolean isStale(File data, long buildStart) {
    return !claimed.isEmpty() && !claimed.contains(data) && data.lastModified() < buildStart;
  }

  synchronized void addFlag(
      MavenProject project, String flag, boolean force, AgentMojo selectingGoal) {
    selecting.put(project, selectingGoal);
    flags.add(flag);
    forcedFlags.put(project, force ? flag : null);
  }

  synchronized String withoutOwnFlags(String argLine) {
    return flags.stream()
        .reduce(argLine, (rest, flag) -> (rest + " ").replace(flag + " ", "").trim());
  }

  /** Returns null if no test goal has started in the module. */
  synchronized TestRun testRun(MavenProject project) {
    return testRuns.get(project);
  }

  synchronized String whyNothingWasRecorded(List<MavenProject> modules) {
    if (modules.stream().noneMatch(prepared::contains)) {
      return "the goal prepare-agent did not run before the tests";
    }
    return modules.stream()
        .map(testRuns::get)
        .filter(run -> run != null)
        .map(TestRun::whyNothingWasRecorded)
        .findFirst()
        .orElse("no tests ran after prepare-agent");
  }
}
