package web;

import static org.testng.Assert.assertEquals;

import org.testng.annotations.Test;

public class PageTest {
  @Test
  public void offer() {
    assertEquals(Page.offer(), "only 9");
  }
}
