package north;

public class North {
  public static int quick() {
    return 1;
  }

  public static int slow() {
    return 2;
  }

  public static int never() {
    return 3;
  }
}
