import java.util.*;
import java.util.zip.*;
import org.jacoco.cli.internal.core.instr.Instrumenter;
import org.jacoco.cli.internal.core.runtime.OfflineInstrumentationAccessGenerator;

/** Prints the seconds that JaCoCo's fastest pass over the classes of a jar takes. */
public class JacocoRewriting {
  public static void main(String[] args) throws Exception {
    List<byte[]> classes = new ArrayList<>();
    try (ZipFile zip = new ZipFile(args[0])) {
      for (ZipEntry entry : Collections.list(zip.entries())) {
        classes.add(zip.getInputStream(entry).readAllBytes());
      }
    }
    Instrumenter instrumenter = new Instrumenter(new OfflineInstrumentationAccessGenerator());
    long fastest = Long.MAX_VALUE;
    for (int pass = 0; pass < 4; pass++) {
      long start = System.nanoTime();
      for (byte[] bytes : classes) {
        try {
          instrumenter.instrument(bytes, "");
        } catch (java.io.IOException tooLarge) {
          // The agent leaves such a class as it is.
        }
      }
      fastest = Math.min(fastest, System.nanoTime() - start);
    }
    System.out.println(fastest / 1e9);
  }
}
