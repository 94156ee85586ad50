package core;

import static org.junit.Assert.assertEquals;

import org.junit.Test;

public class PricesIT {
  @Test
  public void integration() {
    assertEquals(0, Prices.forIntegration());
  }
}
