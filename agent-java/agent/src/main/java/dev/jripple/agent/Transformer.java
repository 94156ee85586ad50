package dev.jripple.agent;

import java.lang.instrument.ClassFileTransformer;
import java.net.URL;
import java.security.CodeSource;
import java.security.ProtectionDomain;

/**
 * Hands class bytes to the native library. It runs while loaders hold their locks, so it calls
 * nothing that a program can override and needs no class that is not loaded yet.
 */
final class Transformer implements ClassFileTransformer {
  private final boolean bootClasses = Native.measuresBootClasses();

  Transformer() {
    // Resolves the classes that transform uses, which takes the system class loader's locks.
    Class<?> own = Transformer.class;
    transform(own.getClassLoader(), "dev/jripple/agent/", null, own.getProtectionDomain(), null);
  }

  @Override
  public byte[] transform(
      ClassLoader loader, String name, Class<?> redefined, ProtectionDomain domain, byte[] bytes) {
    if (loader == null && !bootClasses) {
      return null;
    }
    CodeSource source = domain == null ? null : domain.getCodeSource();
    URL location = source == null ? null : source.getLocation();
    // URL.toString would run the protocol's handler, which may be the program's own code.
    return Native.rewrite(
        name,
        bytes,
        loader == null ? null : loader.getClass().getName(),
        location == null ? null : location.getProtocol(),
        location == null ? null : location.getFile());
  }
}
