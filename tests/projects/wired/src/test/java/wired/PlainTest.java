package wired;

import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.api.Test;

class PlainTest {
  @Test
  void plain() {
    System.out.println("RAN plain");
    assertEquals(2, Math.abs(-2));
  }
}
