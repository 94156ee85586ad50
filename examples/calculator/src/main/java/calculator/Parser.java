package calculator;

/** Evaluates whole-number arithmetic by recursive descent. */
final class Parser {
  private final String text;
  private int position;

  Parser(String text) {
    this.text = text.replace(" ", "");
  }

  long parse() {
    long value = sum();
    if (position < text.length()) {
      throw new IllegalArgumentException("unexpected " + text.charAt(position));
    }
    return value;
  }

  private long sum() {
    long value = product();
    while (peek() == '+' || peek() == '-') {
      value = Operators.apply(value, text.charAt(position++), product());
    }
    return value;
  }

  private long product() {
    long value = factor();
    while (peek() == '*' || peek() == '/' || peek() == '%') {
      value = Operators.apply(value, text.charAt(position++), factor());
    }
    return value;
  }

  private long factor() {
    if (skip('-')) {
      return -factor();
    }
    if (skip('(')) {
      long value = sum();
      if (!skip(')')) {
        throw new IllegalArgumentException("a parenthesis is not closed");
      }
      return value;
    }
    int start = position;
    while (Character.isDigit(peek())) {
      position++;
    }
    return Long.parseLong(text.substring(start, position));
  }

  private boolean skip(char expected) {
    boolean found = peek() == expected;
    position += found ? 1 : 0;
    return found;
  }

  private char peek() {
    return position < text.length() ? text.charAt(position) : 0;
  }
}
