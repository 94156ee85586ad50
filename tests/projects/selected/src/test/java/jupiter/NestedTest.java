package jupiter;

import static org.junit.jupiter.api.Assertions.assertTrue;

import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import till.Till;

class NestedTest {
  @Test
  void outer() {
    assertTrue(Till.ran("outer") && Till.price(2) > 0);
  }

  @Nested
  class Inner {
    @ParameterizedTest
    @ValueSource(ints = {11, 12})
    void innerMany(int count) {
      assertTrue(Till.ran("innerMany") && Till.price(count) > 0);
    }

    @Test
    void innerFew() {
      assertTrue(Till.ran("innerFew") && Till.price(3) > 0);
    }
  }
}
