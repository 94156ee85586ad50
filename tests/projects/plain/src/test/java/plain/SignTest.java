package plain;

import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.api.Test;

class SignTest {
  @Test
  void positive() {
    assertEquals("+", Sign.positive());
  }

  @Test
  void negative() {
    assertEquals("-", Sign.negative());
  }

  @Test
  void keepsItsOwnArguments() {
    assertEquals(
        "plain two words", Sign.class.getModule().getName() + " " + System.getProperty("own"));
  }
}
