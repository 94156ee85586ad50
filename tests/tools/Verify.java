import java.lang.classfile.*;
import java.lang.classfile.ClassHierarchyResolver.ClassHierarchyInfo;
import java.nio.file.*;
import java.util.*;
import java.util.zip.*;

/**
 * {@code Verify ORIGINAL.jar REWRITTEN.jar [DEPENDENCY.jar...]}: prints each class that verified
 * before and does not now, and then the counts.
 *
 * <p>The JVM's own verifier judges every class that can be linked. The verifier of {@code
 * java.lang.classfile} judges the rest: the JDK's classes, and those that need an absent library.
 */
public class Verify {
  public static void main(String[] args) throws Exception {
    Map<String, byte[]> dependencies = new HashMap<>();
    for (int i = 2; i < args.length; i++) {
      dependencies.putAll(read(args[i]));
    }
    Loader before = new Loader(read(args[0]), dependencies);
    Loader after = new Loader(read(args[1]), dependencies);
    int byJvm = 0, byLibrary = 0, invalid = 0;
    for (String name : new TreeSet<>(before.classes.keySet())) {
      String fault = after.link(name);
      if (fault == null) {
        byJvm++;
      } else if (!fault.contains("loader constraint") && before.link(name) == null) {
        System.out.println("BROKEN " + name + ": " + fault);
      } else if ((fault = after.verify(name)) == null) {
        byLibrary++;
      } else if (before.verify(name) == null) {
        System.out.println("BROKEN " + name + ": " + fault);
      } else {
        invalid++;
      }
    }
    System.out.println(byJvm + " " + byLibrary + " " + invalid);
  }

  static Map<String, byte[]> read(String jar) throws Exception {
    Map<String, byte[]> classes = new HashMap<>();
    try (ZipFile zip = new ZipFile(jar)) {
      for (ZipEntry entry : Collections.list(zip.entries())) {
        if (entry.getName().endsWith(".class")) {
          String name = entry.getName().substring(0, entry.getName().length() - 6);
          classes.put(name, zip.getInputStream(entry).readAllBytes());
        }
      }
    }
    return classes;
  }

  static class Loader extends ClassLoader {
    final Map<String, byte[]> classes;
    final Map<String, byte[]> dependencies;
    final ClassFile verifier;

    Loader(Map<String, byte[]> classes, Map<String, byte[]> dependencies) {
      super(getPlatformClassLoader());
      this.classes = classes;
      this.dependencies = dependencies;
      ClassHierarchyResolver resolver =
          ClassHierarchyResolver.ofResourceParsing(type -> open(type.descriptorString()))
              .orElse(ClassHierarchyResolver.defaultResolver())
              .orElse(absent -> ClassHierarchyInfo.ofInterface())
              .cached();
      verifier = ClassFile.of(ClassFile.ClassHierarchyResolverOption.of(resolver));
    }

    byte[] bytes(String name) {
      return classes.getOrDefault(name, dependencies.get(name));
    }

    java.io.InputStream open(String descriptor) {
      byte[] bytes = bytes(descriptor.substring(1, descriptor.length() - 1));
      return bytes == null ? null : new java.io.ByteArrayInputStream(bytes);
    }

    @Override
    protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
      Class<?> known = findLoadedClass(name);
      byte[] bytes = name.startsWith("java.") ? null : bytes(name.replace('.', '/'));
      if (known != null || bytes == null) {
        return known != null ? known : super.loadClass(name, resolve);
      }
      return defineClass(name, bytes, 0, bytes.length);
    }

    /** Listing a class's fields links it, which verifies it, and runs none of its code. */
    String link(String name) {
      try {
        Class<?> type = loadClass(name.replace('/', '.'));
        type.getDeclaredFields();
        return type.getClassLoader() == this ? null : "not ours";
      } catch (ClassNotFoundException | LinkageError | SecurityException e) {
        return e.toString();
      }
    }

    String verify(String name) {
      List<VerifyError> errors = verifier.verify(classes.get(name));
      return errors.isEmpty() ? null : errors.getFirst().toString();
    }
  }
}
