package web;

import core.Prices;

public class Page {
  public static String offer() {
    return "only " + Prices.forOtherModule(1);
  }

  public static String viaMock(Prices prices) {
    return "only " + prices.mocked();
  }

  public static void main(String[] args) {
    System.out.println(Prices.forIntegration());
  }
}
