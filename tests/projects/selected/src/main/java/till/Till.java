package till;

public class Till {
  public static int price(int count) {
    if (count > 10) {
      return count * 2;
    }
    return count * 3;
  }

  public static String name() {
    return "till";
  }

  public static boolean ran(String test) {
    System.out.println("RAN " + test);
    return true;
  }
}
