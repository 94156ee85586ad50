package dev.jripple.agent;

import java.lang.instrument.Instrumentation;
import java.lang.invoke.MethodHandles;
import java.util.Collections;
import java.util.function.Supplier;

/**
 * A throwaway class loader that defines one class in {@code java.lang}. The package is opened to
 * this loader alone, so the program's own access stays as it was. Needs Java 9.
 */
final class BootDoor extends ClassLoader implements Supplier<byte[]> {
  private final byte[] bootClass;

  private BootDoor(byte[] bootClass) {
    super(null);
    this.bootClass = bootClass;
  }

  /** Defines {@code bootClass}. {@code definer} is the class file of {@link Definer}. */
  static void define(Instrumentation instrumentation, byte[] definer, byte[] bootClass)
      throws ClassNotFoundException {
    BootDoor door = new BootDoor(bootClass);
    instrumentation.redefineModule(
        Object.class.getModule(),
        Collections.emptySet(),
        Collections.emptyMap(),
        Collections.singletonMap("java.lang", Collections.singleton(door.getUnnamedModule())),
        Collections.emptySet(),
        Collections.emptyMap());
    Class.forName(door.defineClass(null, definer, 0, definer.length).getName(), true, door);
  }

  @Override
  public byte[] get() {
    return bootClass;
  }

  /** Works in its initialiser, because calling it by reflection would cost start-up time. */
  static final class Definer {
    static {
      byte[] bootClass = (byte[]) ((Supplier<?>) Definer.class.getClassLoader()).get();
      try {
        MethodHandles.privateLookupIn(Object.class, MethodHandles.lookup()).defineClass(bootClass);
      } catch (IllegalAccessException e) {
        throw new IllegalStateException(e);
      }
    }

    private Definer() {}
  }
}
