package north;

class SlowTest {
  @org.junit.jupiter.api.Test
  void slow() {
    org.junit.jupiter.api.Assertions.assertEquals(2, North.slow());
  }
}
