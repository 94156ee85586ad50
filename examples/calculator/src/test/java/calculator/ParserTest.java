package calculator;

import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.api.Test;

class ParserTest {
  @Test
  void adds() {
    assertEquals(3, new Parser("1 + 2").parse());
  }

  @Test
  void multiplies() {
    assertEquals(42, new Parser("6 * 7").parse());
  }

  @Test
  void divides() {
    assertEquals(3, new Parser("7 / 2").parse());
  }

  @Test
  void groups() {
    assertEquals(9, new Parser("(1 + 2) * 3").parse());
  }
}
