package server;

class Refunds {
  static String answer() {
    return "never";
  }
}
