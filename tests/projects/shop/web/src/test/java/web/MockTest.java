package web;

import static org.mockito.Mockito.*;
import static org.testng.Assert.assertEquals;

import core.Prices;
import org.testng.annotations.Test;

public class MockTest {
  @Test
  public void mocked() {
    Prices prices = mock(Prices.class);
    when(prices.mocked()).thenReturn(5);
    assertEquals(Page.viaMock(prices), "only 5");
  }
}
