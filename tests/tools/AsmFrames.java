import java.io.InputStream;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.*;
import java.util.zip.*;
import org.objectweb.asm.*;

/** Prints the seconds that ASM's fastest pass takes to give the classes of a jar new frames. */
public class AsmFrames {
  public static void main(String[] args) throws Exception {
    List<byte[]> classes = new ArrayList<>();
    try (ZipFile zip = new ZipFile(args[0])) {
      for (ZipEntry entry : Collections.list(zip.entries())) {
        try (InputStream in = zip.getInputStream(entry)) {
          classes.add(in.readAllBytes());
        }
      }
    }
    ClassLoader loader =
        new URLClassLoader(
            new URL[] {Path.of(args[0]).toUri().toURL()}, ClassLoader.getPlatformClassLoader());
    long fastest = Long.MAX_VALUE;
    for (int pass = 0; pass < 12; pass++) {
      long start = System.nanoTime();
      for (byte[] bytes : classes) {
        ClassWriter writer =
            new ClassWriter(ClassWriter.COMPUTE_FRAMES) {
              @Override
              protected ClassLoader getClassLoader() {
                return loader;
              }
            };
        new ClassReader(bytes).accept(writer, ClassReader.SKIP_FRAMES);
        writer.toByteArray();
      }
      fastest = Math.min(fastest, System.nanoTime() - start);
    }
    System.out.println(fastest / 1e9);
  }
}
