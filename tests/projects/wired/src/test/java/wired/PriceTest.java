package wired;

import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.test.context.junit.jupiter.SpringJUnitConfig;

@SpringJUnitConfig(Shop.class)
class PriceTest {
  @Autowired Till till;

  @Test
  void price() {
    System.out.println("RAN price");
    assertEquals(6, till.price(2));
  }
}
