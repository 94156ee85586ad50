package wired;

import org.springframework.beans.factory.annotation.Value;
import org.springframework.stereotype.Component;

@Component
public class Till {
  private final int rate;

  Till(@Value("${rate}") int rate) {
    this.rate = Math.abs(rate);
  }

  int price(int count) {
    return count * rate;
  }

  String name() {
    return "till";
  }
}
