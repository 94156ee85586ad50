package north;

class NorthTest {
  @org.junit.jupiter.api.Test
  void quick() {
    org.junit.jupiter.api.Assertions.assertEquals(1, North.quick());
  }
}
