import java.nio.file.*;

/** Runs a fixture, and then stays until the file `ready` is gone. */
public class Waiting {
  public static void main(String[] args) throws Exception {
    fixture.Initializers.main(args);
    Path ready = Files.createFile(Path.of("ready"));
    while (Files.exists(ready)) {
      Thread.sleep(20);
    }
  }
}
