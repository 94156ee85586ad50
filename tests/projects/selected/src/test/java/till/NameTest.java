package till;

import static org.junit.Assert.assertEquals;

import org.junit.Test;

public class NameTest {
  @Test
  public void name() {
    Till.ran("name");
    System.out.println("The flavour is " + System.getProperty("flavour"));
    assertEquals("till", Till.name());
  }
}
