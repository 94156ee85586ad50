package shop;

import java.io.BufferedReader;
import java.io.InputStreamReader;

/** The measured program. The comments say what a run without arguments does with each line. */
public class Shop {
  static int sink;

  static int price(int count) {
    if (count > 10) { // covered
      return count * 2; // missed
    }
    return count * 3; // covered
  }

  static void share(int people) {
    try {
      sink = 12; // covered
      sink /= people; // covered
      sink++; // missed
    } catch (ArithmeticException e) { // covered
      sink = -1; // covered
    } finally {
      sink *= 2; // covered
    }
  }

  /** Runs long enough to be compiled, after which its probes are gone until a reset. */
  static void hot() {
    for (int i = 0; i < 300_000; i++) { // missed
      sink += price(i & 7); // missed
    }
  }

  static void last() {
    sink--; // missed
  }

  /** Calls the method that each line of input names, and answers when it has returned. */
  static void serve() throws Exception {
    BufferedReader in = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = in.readLine()) != null; ) {
      if (line.equals("hot")) {
        hot();
      } else if (line.equals("share")) {
        share(1);
      } else {
        last();
      }
      System.out.println("done");
    }
  }

  public static void main(String[] args) throws Exception {
    if (args.length > 0) { // covered
      serve(); // missed
    }
    share(0); // covered
    System.out.println(price(2) + " " + sink); // covered
  }
}
