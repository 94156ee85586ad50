package server;

import java.util.Map;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.web.bind.annotation.*;

/** Listens on loopback, and prints its port. With any argument it then stops. */
@SpringBootApplication
@RestController
public class Shop {
  public static void main(String[] args) {
    var context =
        SpringApplication.run(
            Shop.class,
            "--server.address=127.0.0.1",
            "--server.port=0",
            "--logging.level.root=off",
            "--spring.main.banner-mode=off");
    System.out.println(context.getEnvironment().getProperty("local.server.port"));
    if (args.length > 0) {
      context.close();
    }
  }

  @GetMapping("/price/{count}")
  Map<String, Integer> price(@PathVariable int count) {
    return Map.of("price", count > 10 ? 9 * count : 10 * count);
  }

  @GetMapping("/stock")
  String stock() {
    return "plenty";
  }

  @GetMapping("/refund")
  String refund() {
    return Refunds.answer();
  }

  String oldBanner() {
    return new server.legacy.Banner().text();
  }
}
