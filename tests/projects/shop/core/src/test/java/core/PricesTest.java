package core;

import static org.junit.Assert.assertEquals;

import org.junit.Test;

public class PricesTest {
  @Test
  public void own() {
    assertEquals(20, Prices.own(2));
  }
}
