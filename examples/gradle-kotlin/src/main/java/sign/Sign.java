package sign;

/** Something to measure. */
public final class Sign {
  private Sign() {}

  /** Names the sign of a number. */
  public static String of(int number) {
    if (number < 0) {
      return "negative";
    }
    return "positive";
  }
}
