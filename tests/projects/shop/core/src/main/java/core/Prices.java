package core;

public class Prices {
  public static int own(int count) {
    return 10 * count;
  }

  public static int forOtherModule(int count) {
    return 9 * count;
  }

  public static int forIntegration() {
    return 0;
  }

  public int mocked() {
    return -1;
  }
}
