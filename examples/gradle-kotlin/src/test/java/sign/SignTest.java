package sign;

import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.api.Test;

class SignTest {
  @Test
  void positive() {
    assertEquals("positive", Sign.of(1));
  }
}
