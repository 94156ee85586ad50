package shop;

import static org.junit.Assert.assertEquals;

import java.io.File;
import java.nio.file.Files;
import java.util.zip.ZipFile;
import org.junit.Test;

public class ShopTest {
  private static final File INPUTS = new File(System.getProperty("inputs"));

  @Test
  public void few() {
    assertEquals(3, Shop.price(1));
  }

  @Test
  public void many() {
    assertEquals(40, Shop.price(20));
  }

  @Test
  public void readsFile() throws Exception {
    assertEquals(1, Files.readAllBytes(new File(INPUTS, "count.txt").toPath()).length);
  }

  @Test
  public void readsZip() throws Exception {
    try (ZipFile zip = new ZipFile(new File(INPUTS, "counts.zip"))) {
      assertEquals(1, zip.getEntry("count").getSize());
    }
  }
}
