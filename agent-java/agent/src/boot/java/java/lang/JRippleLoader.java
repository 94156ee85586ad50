package java.lang;

/**
 * Loads the native library as a member of {@code java.base}. Since Java 24 any other code needs a
 * command-line flag for that, or draws a warning.
 */
public final class JRippleLoader {
  private static volatile boolean closed;

  private JRippleLoader() {}

  /** Loads the library, and binds the native methods of {@code natives} to it. */
  public static void load(String path, Class<?> natives) {
    if (closed) {
      throw new IllegalStateException("only the agent's start-up may load a library this way");
    }
    System.load(path);
    bind(natives);
  }

  /** Keeps the program from using this class's privilege. */
  public static void close() {
    closed = true;
  }

  private static native void bind(Class<?> natives);
}
