package dev.jripple.agent;

import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.net.URL;
import java.security.CodeSource;
import java.security.ProtectionDomain;

/**
 * Hands class bytes to the native library. It runs while loaders hold their locks, so it calls
 * nothing that a program can override. Only for JaCoCo's own classes does it need one that is not
 * loaded yet.
 */
final class Transformer implements ClassFileTransformer {
  private final boolean bootClasses = Native.measuresBootClasses();

  /** If not, a class comes here only when it is loaded or when its code is swapped. */
  private volatile boolean retransforms = true;

  Transformer() {
    // Resolves the classes that transform uses, which takes the system class loader's locks.
    Class<?> own = Transformer.class;
    transform(own.getClassLoader(), "dev/jripple/agent/", null, own.getProtectionDomain(), null);
  }

  /** Here, so that verifying {@link Agent} needs no class of the module {@code java.instrument}. */
  void addTo(Instrumentation instrumentation, boolean canRetransform) {
    retransforms = canRetransform;
    instrumentation.addTransformer(this, canRetransform);
    Native.catchMissedClasses(canRetransform);
  }

  void removeFrom(Instrumentation instrumentation) {
    Native.stopCatchingClasses();
    instrumentation.removeTransformer(this);
  }

  @Override
  public byte[] transform(
      ClassLoader loader, String name, Class<?> redefined, ProtectionDomain domain, byte[] bytes) {
    if (loader == null && !bootClasses) {
      return null;
    }
    // A class that may be retransformed must keep its methods, so an attached agent replaces none.
    if (!retransforms && redefined == null && name != null && name.startsWith(JaCoCo.PACKAGE)) {
      byte[] replacement = JaCoCo.isLoading(name);
      if (replacement != null) {
        return replacement;
      }
    }
    return rewrite(loader, name, domain, bytes, redefined != null && !retransforms);
  }

  static byte[] rewrite(
      ClassLoader loader,
      String name,
      ProtectionDomain domain,
      byte[] bytes,
      boolean isRedefinition) {
    URL location = location(domain);
    // URL.toString would run the protocol's handler, which may be the program's own code.
    return Native.rewrite(
        name, bytes, name(loader), protocol(location), file(location), isRedefinition);
  }

  /** Whether the options take in a class that is loaded already. */
  static boolean measures(Class<?> type) {
    URL location = location(type.getProtectionDomain());
    return Native.measures(
        type.getName().replace('.', '/'),
        name(type.getClassLoader()),
        protocol(location),
        file(location));
  }

  private static URL location(ProtectionDomain domain) {
    CodeSource source = domain == null ? null : domain.getCodeSource();
    return source == null ? null : source.getLocation();
  }

  private static String name(ClassLoader loader) {
    return loader == null ? null : loader.getClass().getName();
  }

  private static String protocol(URL location) {
    return location == null ? null : location.getProtocol();
  }

  private static String file(URL location) {
    return location == null ? null : location.getFile();
  }
}
