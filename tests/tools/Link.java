import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.*;
import java.util.*;

/**
 * Has the JVM verify classes, and prints a line for each. {@code Link boot FOLDER} takes the boot
 * loader's classes of the names in that folder. {@code Link each FOLDER CLASSES} defines each file
 * in a loader of its own.
 */
public class Link {
  public static void main(String[] args) throws Exception {
    Path folder = Path.of(args[1]);
    ClassLoader parent =
        args.length > 2 ? new URLClassLoader(new URL[] {Path.of(args[2]).toUri().toURL()}) : null;
    for (Path file :
        Files.walk(folder).filter(path -> path.toString().endsWith(".class")).sorted().toList()) {
      String name = folder.relativize(file).toString();
      byte[] bytes = Files.readAllBytes(file);
      try {
        Class<?> type =
            parent == null
                ? Class.forName(name.replace(".class", "").replace('/', '.'), false, null)
                : new ClassLoader(parent) {
                  Class<?> define() {
                    return defineClass(null, bytes, 0, bytes.length);
                  }
                }.define();
        // Listing a class's fields links it, and runs none of its code.
        type.getDeclaredFields();
        System.out.println(name + " ok");
      } catch (LinkageError e) {
        System.out.println(name + " " + e.toString().lines().findFirst().get());
      }
    }
  }
}
