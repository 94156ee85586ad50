package till;

import static org.junit.Assert.assertEquals;

import org.junit.Test;

public class TillTest {
  @Test
  public void few() {
    Till.ran("few");
    assertEquals(3, Till.price(1));
  }

  @Test
  public void many() {
    Till.ran("many");
    assertEquals(40, Till.price(20));
  }
}
