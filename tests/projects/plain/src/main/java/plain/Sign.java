package plain;

class Sign {
  static String positive() {
    return "+";
  }

  static String negative() {
    return "-";
  }
}
