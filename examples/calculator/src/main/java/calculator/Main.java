package calculator;

/** Prints the value of each expression on the command line. */
public final class Main {
  private Main() {}

  public static void main(String[] expressions) {
    if (expressions.length == 0) {
      System.err.println("usage: calculator EXPRESSION...");
      System.exit(2);
    }
    for (String expression : expressions) {
      try {
        System.out.println(expression + " = " + new Parser(expression).parse());
      } catch (ArithmeticException e) {
        System.out.println(expression + " has no value: " + e.getMessage());
      } catch (IllegalArgumentException e) {
        System.out.println(expression + " makes no sense: " + e.getMessage());
      }
    }
  }
}
