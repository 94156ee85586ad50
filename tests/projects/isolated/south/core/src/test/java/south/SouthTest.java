package south;

class SouthTest {
  @org.junit.jupiter.api.Test
  void quick() {
    org.junit.jupiter.api.Assertions.assertEquals(1, South.quick());
  }
}
