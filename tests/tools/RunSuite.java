import java.io.FileOutputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.Set;
import org.junit.platform.engine.FilterResult;
import org.junit.platform.engine.TestDescriptor;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.discovery.ClassNameFilter;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.engine.support.descriptor.ClassSource;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.PostDiscoveryFilter;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/**
 * Runs tests, and says which started, ended and failed, without any help from jripple. The
 * arguments are the file for that, a folder of tests, and a pattern for the names of their classes.
 * The property {@code methods} may hold a pattern for the names of the tests.
 */
public class RunSuite implements TestExecutionListener {
  private static final String METHODS = System.getProperty("methods", ".*");

  private static PrintStream log;

  public static void main(String[] arguments) throws Exception {
    log = new PrintStream(new FileOutputStream(arguments[0]), true);
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(DiscoverySelectors.selectClasspathRoots(Set.of(Path.of(arguments[1]))))
                .filters(ClassNameFilter.includeClassNamePatterns(arguments[2]))
                .filters((PostDiscoveryFilter) RunSuite::isWanted)
                .build(),
            new RunSuite());
    System.exit(0);
  }

  private static FilterResult isWanted(TestDescriptor test) {
    return FilterResult.includedIf(
        !(test.getSource().orElse(null) instanceof MethodSource method)
            || method.getMethodName().matches(METHODS));
  }

  private static void say(String what, TestIdentifier test) {
    Object source = test.getSource().orElse(null);
    if (source instanceof MethodSource method) {
      log.println(what + " " + method.getClassName() + "#" + method.getMethodName());
    } else if (source instanceof ClassSource type) {
      log.println(what + " " + type.getClassName());
    }
  }

  @Override
  public void executionStarted(TestIdentifier test) {
    say("started", test);
  }

  @Override
  public void executionFinished(TestIdentifier test, TestExecutionResult result) {
    say(result.getStatus() == TestExecutionResult.Status.FAILED ? "failed" : "ended", test);
  }
}
