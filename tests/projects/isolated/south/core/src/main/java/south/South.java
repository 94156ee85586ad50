package south;

public class South {
  public static int quick() {
    return 1;
  }
}
