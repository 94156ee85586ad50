package hooks;

/** Prints calls and basic blocks in the order that they run. See {@code trace.hooks}. */
public final class Tracer {
  private static final ThreadLocal<String> INDENT = ThreadLocal.withInitial(() -> "");

  private Tracer() {}

  /** A method starts. */
  public static void enter(String type, String method) {
    System.err.println(INDENT.get() + type + "#" + method);
    INDENT.set(INDENT.get() + "  ");
  }

  /** A block starts. Its number is the one that {@code jripple inspect cfg} shows. */
  public static void block(int block, int line) {
    System.err.println(INDENT.get() + "B" + block + ", line " + line);
  }

  /** A method ends, by a return or by an exception. */
  public static void leave() {
    INDENT.set(INDENT.get().substring(2));
  }
}
