package calculator;

/** The binary operators. */
final class Operators {
  private Operators() {}

  static long apply(long left, char operator, long right) {
    switch (operator) {
      case '+':
        return Math.addExact(left, right);
      case '-':
        return Math.subtractExact(left, right);
      case '*':
        return Math.multiplyExact(left, right);
      case '/':
        return left / right;
      default:
        return left % right;
    }
  }
}
