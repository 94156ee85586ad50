package java.lang;

import java.util.function.IntConsumer;
import java.util.function.ObjIntConsumer;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;
import jdk.internal.vm.annotation.Hidden;
import jdk.internal.vm.annotation.Stable;

/**
 * The template of the classes that probes call. The native library defines one copy, under a name
 * of its own, for every 32,768 probes.
 */
public final class JRipplePage {
  /** One byte a probe, non-zero once it has fired. Probes that must not call use it directly. */
  public static final byte[] table = new byte[1 << 15];

  /** The same array. HotSpot treats a non-zero element that is read through it as a constant. */
  @Stable private static final byte[] folded = table;

  /** Says that a byte was set without being announced. Only per-test recording relies on it. */
  public static boolean stored;

  /** The number of the page's first probe. Set by the native library. */
  private static int first;

  /** A native method that sends a probe's number to the collector. Set by the native library. */
  private static IntConsumer announce;

  private JRipplePage() {}

  /** A probe. It is as small as it can be, since it counts against its caller's inlining budget. */
  @ForceInline
  @Hidden
  public static void hit(int slot) {
    if (folded[slot] == 0) {
      firstHit(slot);
    }
  }

  @DontInline
  @Hidden
  private static void firstHit(int slot) {
    table[slot] = 1;
    try {
      announce.accept(first + slot);
    } catch (StackOverflowError e) {
      // The collector finds the byte in its next round.
      stored = true;
    }
  }

  /**
   * Called by a test framework, with its own objects, when a test starts or ends, and by the JDK
   * when a test uses a file or a class.
   */
  @Hidden
  @SuppressWarnings("unchecked")
  public static void event(Object subject, Object result, int kind) {
    ((ObjIntConsumer<Object[]>) announce).accept(new Object[] {subject, result}, kind);
  }

  /** The same, for an event that comes with a flag. */
  @Hidden
  public static void event(Object subject, boolean flag, int kind) {
    event(subject, Boolean.valueOf(flag), kind);
  }
}
