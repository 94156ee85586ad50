import java.io.*;
import org.gradle.api.internal.StartParameterInternal;
import org.gradle.cli.*;
import org.gradle.initialization.*;
import org.gradle.initialization.layout.BuildLayoutFactory;
import org.gradle.internal.buildprocess.BuildProcessState;
import org.gradle.internal.classpath.ClassPath;
import org.gradle.internal.instrumentation.agent.AgentStatus;
import org.gradle.internal.logging.LoggingManagerInternal;
import org.gradle.internal.logging.services.LoggingServiceRegistry;
import org.gradle.internal.nativeintegration.services.NativeServices;
import org.gradle.internal.service.ServiceRegistry;
import org.gradle.launcher.cli.converter.*;
import org.gradle.launcher.configuration.*;
import org.gradle.launcher.exec.*;
import org.gradle.tooling.internal.provider.action.ExecuteBuildAction;

/** Takes the place of Gradle's command-line client: runs one build in this JVM. */
public class Launch {
  public static void main(String[] args) {
    // Gradle takes over the standard streams.
    PrintStream err = System.err;
    int status = 1;
    try {
      status = build(parse(args)).hasFailure() ? 1 : 0;
    } catch (Throwable e) {
      e.printStackTrace(err);
    }
    System.exit(status);
  }

  static StartParameterInternal parse(String[] args) {
    var systemProperties = new InitialPropertiesConverter();
    var folders = new BuildLayoutConverter();
    var options = new StartParameterConverter();
    CommandLineParser parser = new CommandLineParser();
    systemProperties.configure(parser);
    folders.configure(parser);
    options.configure(parser);
    ParsedCommandLine line = parser.parse(args);
    InitialProperties given = systemProperties.convert(line);
    BuildLayoutResult layout = folders.convert(given, line, null);
    AllProperties all =
        new LayoutToPropertiesConverter(new BuildLayoutFactory()).convert(given, layout);
    return options.convert(line, layout, all, new StartParameterInternal());
  }

  static BuildActionResult build(StartParameterInternal start) {
    ServiceRegistry logging = LoggingServiceRegistry.newCommandLineProcessLogging();
    LoggingManagerInternal console = logging.getFactory(LoggingManagerInternal.class).create();
    console.setLevelInternal(start.getLogLevel());
    console.start();
    NativeServices.initializeOnDaemon(
        start.getGradleUserHomeDir(), NativeServices.NativeServicesMode.ENABLED);
    console.attachProcessConsole(start.getConsoleOutput());
    var parameters =
        new DefaultBuildActionParameters(
            System.getProperties(),
            System.getenv(),
            start.getCurrentDir(),
            start.getLogLevel(),
            false,
            ClassPath.EMPTY);
    var request =
        new DefaultBuildRequestContext(
            new DefaultBuildRequestMetaData(System.currentTimeMillis()),
            new DefaultBuildCancellationToken(),
            new NoOpBuildEventConsumer());
    try (var process =
        new BuildProcessState(
            false,
            AgentStatus.disabled(),
            ClassPath.EMPTY,
            logging,
            NativeServices.getInstance())) {
      BuildExecutor executor = process.getServices().get(BuildExecutor.class);
      return executor.execute(new ExecuteBuildAction(start), parameters, request);
    } finally {
      console.stop();
    }
  }
}
