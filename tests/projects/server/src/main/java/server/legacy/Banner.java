package server.legacy;

import org.apache.commons.lang3.StringUtils;

/** Nothing uses this any more. */
public class Banner {
  public String text() {
    return StringUtils.center("welcome", 40);
  }
}
