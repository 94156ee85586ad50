package wired;

import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.test.context.junit.jupiter.SpringJUnitConfig;

@SpringJUnitConfig(Shop.class)
class NameTest {
  @Autowired Till till;

  @Test
  void name() {
    System.out.println("RAN name");
    assertEquals("till", till.name());
  }
}
