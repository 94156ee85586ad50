package dev.jripple.agent;

import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Changes the bytecode of classes that the JVM has loaded already. */
final class LoadedClasses {
  /** Each batch stops the program once. Smaller ones keep the pauses short. */
  private static final int BATCH = 500;

  private LoadedClasses() {}

  /** Those of {@code classes} that the options take in. */
  static List<Class<?>> measurable(Instrumentation instrumentation, Iterable<Class<?>> classes) {
    List<Class<?>> found = new ArrayList<>();
    for (Class<?> type : classes) {
      if (instrumentation.isModifiableClass(type) && Transformer.measures(type)) {
        found.add(type);
      }
    }
    return found;
  }

  /** Gives probes to classes that an AOT cache or another agent loaded before {@code premain}. */
  static void measureEarly(Instrumentation instrumentation, List<Class<?>> early) {
    List<Class<?>> classes = measurable(instrumentation, early);
    if (!classes.isEmpty()) {
      instrumentation.addTransformer(new Only(classes), true);
      addProbes(instrumentation, classes);
    }
  }

  /** Has the JVM run its transformers on these classes, and records those that it refuses. */
  static void addProbes(Instrumentation instrumentation, List<Class<?>> classes) {
    retransformInBatches(instrumentation, classes, true);
  }

  /** Has the JVM run its transformers on these classes, after ours has been removed. */
  static void removeProbes(Instrumentation instrumentation, List<Class<?>> classes) {
    retransformInBatches(instrumentation, classes, false);
  }

  private static void retransformInBatches(
      Instrumentation instrumentation, List<Class<?>> classes, boolean measuring) {
    for (int start = 0; start < classes.size(); start += BATCH) {
      int end = Math.min(start + BATCH, classes.size());
      retransform(instrumentation, classes.subList(start, end), measuring);
    }
  }

  /** One class that the JVM refuses fails its whole batch, so a failed batch is halved. */
  private static void retransform(
      Instrumentation instrumentation, List<Class<?>> classes, boolean measuring) {
    try {
      instrumentation.retransformClasses(classes.toArray(new Class<?>[0]));
    } catch (UnmodifiableClassException | RuntimeException | LinkageError | InternalError e) {
      if (classes.size() > 1) {
        int half = classes.size() / 2;
        retransform(instrumentation, classes.subList(0, half), measuring);
        retransform(instrumentation, classes.subList(half, classes.size()), measuring);
      } else if (measuring) {
        Native.noteUnmeasured(
            classes.get(0).getName().replace('.', '/'),
            "the JVM would not retransform it (" + e + ")");
      }
    }
  }

  /**
   * Applies the transformer to the early classes alone. It stays registered: when a mocking tool
   * retransforms one of them, the JVM starts again from the bytes without probes.
   */
  private static final class Only implements ClassFileTransformer {
    private final Set<String> names = new HashSet<>();

    Only(List<Class<?>> classes) {
      for (Class<?> type : classes) {
        names.add(type.getName());
      }
      // Resolves the classes that transform uses, which takes the system class loader's locks.
      transform(null, null, Only.class, null, null);
    }

    @Override
    public byte[] transform(
        ClassLoader loader,
        String name,
        Class<?> redefined,
        ProtectionDomain domain,
        byte[] bytes) {
      boolean isEarly = redefined != null && names.contains(redefined.getName());
      return isEarly && loader != null
          ? Transformer.rewrite(loader, name, domain, bytes, false)
          : null;
    }
  }
}
