package dev.jripple.agent;

/**
 * The numbers of per-test recording. The native library's {@code per_test/events.rs} has the same
 * table, says what each means, and tests that the two agree.
 */
final class Events {
  // From the hooks in a test framework to TestEvents.
  static final int PLATFORM_STARTED = 0;
  static final int PLATFORM_FINISHED = 1;
  static final int PLATFORM_SKIPPED = 2;
  static final int JUNIT_STARTED = 3;
  static final int JUNIT_FINISHED = 4;
  static final int JUNIT_FAILURE = 5;
  static final int JUNIT_ASSUMPTION = 6;
  static final int JUNIT_IGNORED = 7;
  static final int JUNIT_CLASS_STARTED = 8;
  static final int JUNIT_CLASS_FINISHED = 9;
  static final int TESTNG_RESULT = 10;
  static final int TESTNG_SET_UP = 11;
  static final int TESTNG_CLASS_STARTED = 12;
  static final int TESTNG_CLASS_FINISHED = 13;

  // From TestEvents to the library.
  static final int START = 20;
  static final int JUDGE = 21;
  static final int FINISH = 22;

  // From the hooks in the JDK to Uses, and from there to the library.
  static final int READ = 30;
  static final int INSPECT = 31;
  static final int LIST = 32;
  static final int WRITE = 33;
  static final int REFLECT = 34;
  static final int NAME = 35;
  static final int START_PROCESS = 36;
  static final int OPEN = 37;
  static final int UPDATE = 38;
  static final int CLASS_PATH = 39;

  // The outcomes of a test.
  static final int PASSED = 0;
  static final int SKIPPED = 1;
  static final int UNFINISHED = 2;
  static final int FAILED = 3;

  private Events() {}
}
