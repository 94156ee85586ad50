package dev.jripple.agent;

/** Puts what kept the agent from starting into words. */
final class Failures {
  private Failures() {}

  /** One line, with the remedy if there is a known one. */
  static String describe(Throwable failure) {
    for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
      if (cause instanceof SecurityException) {
        return "the security manager refuses ("
            + cause.getMessage()
            + "); add this to its policy: grant codeBase \""
            + codeBase()
            + "\" { permission java.security.AllPermission; };";
      }
    }
    return failure.toString();
  }

  private static String codeBase() {
    String url = OwnJar.urlByResource();
    return url != null ? url : "file:/PATH/TO/jripple.jar";
  }
}
