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
  static final int JUPITER_PREPARING = 3;
  static final int JUNIT_STARTED = 4;
  static final int JUNIT_FINISHED = 5;
  static final int JUNIT_FAILURE = 6;
  static final int JUNIT_ASSUMPTION = 7;
  static final int JUNIT_IGNORED = 8;
  static final int JUNIT_CLASS_STARTED = 9;
  static final int JUNIT_CLASS_FINISHED = 10;
  static final int TESTNG_RESULT = 11;
  static final int TESTNG_SET_UP = 12;
  static final int TESTNG_CLASS_STARTED = 13;
  static final int TESTNG_CLASS_FINISHED = 14;

  // From the hooks in static initialisers and in Spring to SharedWork.
  static final int INITIALIZER_STARTED = 15;
  static final int INITIALIZER_FINISHED = 16;
  static final int CONTEXT_STARTED = 17;
  static final int CONTEXT_FINISHED = 18;
  static final int CONTEXT_USED = 19;
  static final int BEAN_STARTED = 20;
  static final int BEAN_FINISHED = 21;

  // From TestEvents to the library.
  static final int START = 25;
  static final int JUDGE = 26;
  static final int FINISH = 27;
  static final int PREPARE = 28;

  // From the hooks in the JDK to Uses, and from there to the library.
  static final int READ = 30;
  static final int INSPECT = 31;
  static final int MEASURE = 32;
  static final int LIST = 33;
  static final int RESOLVE = 34;
  static final int CREATE = 35;
  static final int OVERWRITE = 36;
  static final int UPDATE = 37;
  static final int LOOK_UP = 38;
  static final int FOUND = 39;
  static final int LIST_ARCHIVE = 40;
  static final int ASK_PACKAGE = 41;
  static final int REFLECT = 42;
  static final int NAME = 43;
  static final int START_PROCESS = 44;
  static final int PROPERTY = 45;
  static final int PROPERTY_NAMES = 46;
  static final int ALL_PROPERTIES = 47;
  static final int VARIABLE = 48;
  static final int VARIABLE_NAMES = 49;
  static final int ALL_VARIABLES = 50;
  static final int ENVIRONMENT_USED = 51;
  static final int BUNDLES_USED = 52;
  static final int STAMPS_USED = 53;
  static final int DOUBT = 54;
  static final int CLASS_PATH = 55;
  static final int READ_ENTRY = 56;

  // From the hooks in the JDK to Uses, which turns them into the above.
  static final int OPEN = 60;
  static final int OPEN_TO_WRITE = 61;
  static final int READ_IN_FOLDER = 62;
  static final int LIST_IN_FOLDER = 63;
  static final int READ_MANIFEST = 65;
  static final int PROPERTY_IN_TABLE = 66;
  static final int PROPERTIES_TAKEN = 67;
  static final int PROPERTIES_REPLACED = 68;

  // From the hook in ManagementFactory to Jmx.
  static final int MBEAN_SERVER = 70;

  // The outcomes of a test.
  static final int PASSED = 0;
  static final int SKIPPED = 1;
  static final int UNFINISHED = 2;
  static final int FAILED = 3;

  private Events() {}
}
