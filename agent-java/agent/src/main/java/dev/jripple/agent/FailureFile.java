package dev.jripple.agent;

import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The option {@code failurefile}, by which a build tool learns that a JVM ran unmeasured. It is the
 * one option that Java reads, since it matters only when the native library is not there.
 */
final class FailureFile {
  /** As in the library, a comma ends the value only where another option follows. */
  private static final Pattern OPTION =
      Pattern.compile("(?:^|,)\\s*failurefile=(.+?)(?=,\\s*[\\w-]+=|,?$)");

  private FailureFile() {}

  /** Writes {@code problem} to the file that {@code options} name, if they name one. */
  static void write(String options, String problem) {
    Matcher option = OPTION.matcher(options);
    if (!option.find()) {
      return;
    }
    try {
      File file = new File(option.group(1)).getAbsoluteFile();
      file.getParentFile().mkdirs();
      try (OutputStream out = new FileOutputStream(file)) {
        out.write((problem + "\n").getBytes(StandardCharsets.UTF_8));
      }
    } catch (IOException | RuntimeException e) {
      Agent.warn("cannot write the failurefile: " + e.getMessage());
    }
  }
}
