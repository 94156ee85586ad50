package smoke;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.util.*;
import java.util.concurrent.TimeUnit;

/** A scratch folder, and the JVM under test to run programs in it. */
final class Workplace {
  /** Only a hang takes this long, even under emulation. */
  static final long PATIENCE_SECONDS = 300;

  final File kit;
  final File folder;
  private final File jar;

  Workplace(File kit, File jar) throws IOException {
    this.kit = kit;
    this.jar = jar;
    // The JDK's temporary files need its secure random numbers, which crash it under Wine 8.
    File scratch = new File(System.getProperty("java.io.tmpdir"), "smoke" + System.nanoTime());
    Files.createDirectory(scratch.toPath());
    folder = Files.createDirectory(new File(scratch, awkwardName()).toPath()).toFile();
  }

  /** A name with a space, and with letters outside ASCII if this JVM can spell any in a path. */
  static String awkwardName() {
    Charset paths = Charset.forName(System.getProperty("sun.jnu.encoding"));
    for (String name : Arrays.asList("\u0451\u043b\u043a\u0430 1", "caf\u00e9 1")) {
      if (paths.newEncoder().canEncode(name)) {
        return name;
      }
    }
    return "plain 1";
  }

  File file(String name) {
    return new File(folder, name);
  }

  File classes() {
    return new File(kit, "classes");
  }

  ProcessBuilder java(String... arguments) {
    List<String> command = new ArrayList<>(Arrays.asList(arguments));
    command.add(0, new File(System.getProperty("java.home"), "bin/java").getPath());
    return new ProcessBuilder(command).directory(folder);
  }

  /** {@code arguments} start with the JVM's options, if there are any, and then the main class. */
  ProcessBuilder measured(String options, String... arguments) {
    List<String> path = new ArrayList<>();
    for (String entry : Arrays.asList("classes", "junit4.jar", "hamcrest.jar")) {
      path.add(new File(kit, entry).getPath());
    }
    ProcessBuilder java =
        java(
            "-javaagent:" + jar + "=includes=shop.*," + options,
            "-cp",
            String.join(File.pathSeparator, path));
    java.command().addAll(Arrays.asList(arguments));
    return java;
  }

  /** Runs the command that is inside the jar, and returns its results. */
  List<String> jripple(String... arguments) throws Exception {
    ProcessBuilder java = java("-jar", jar.getPath());
    java.command().addAll(Arrays.asList(arguments));
    return run(java).out;
  }

  /** Insists on success. */
  Output run(ProcessBuilder program) throws Exception {
    File out = new File(folder.getParentFile(), "out.txt");
    File err = new File(folder.getParentFile(), "err.txt");
    Process process = program.redirectOutput(out).redirectError(err).start();
    if (!process.waitFor(PATIENCE_SECONDS, TimeUnit.SECONDS)) {
      process.destroyForcibly();
      throw new AssertionError(program.command() + " hangs");
    }
    Output output = new Output(lines(out), lines(err));
    if (process.exitValue() != 0) {
      throw new AssertionError(program.command() + " failed: " + output.out + output.err);
    }
    return output;
  }

  static List<String> lines(File file) throws IOException {
    String text = new String(Files.readAllBytes(file.toPath()), UTF_8);
    return text.isEmpty() ? Collections.emptyList() : Arrays.asList(text.split("\r?\n"));
  }

  void remove() throws IOException {
    Files.walk(folder.getParentFile().toPath())
        .sorted(Comparator.reverseOrder())
        .forEach(path -> path.toFile().delete());
  }

  static final class Output {
    final List<String> out;
    final List<String> err;

    Output(List<String> out, List<String> err) {
      this.out = out;
      this.err = err;
    }
  }
}
