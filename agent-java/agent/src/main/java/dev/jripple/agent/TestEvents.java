package dev.jripple.agent;

import static dev.jripple.agent.Events.FAILED;
import static dev.jripple.agent.Events.FINISH;
import static dev.jripple.agent.Events.JUDGE;
import static dev.jripple.agent.Events.PASSED;
import static dev.jripple.agent.Events.SKIPPED;
import static dev.jripple.agent.Events.START;
import static dev.jripple.agent.Events.UNFINISHED;

import java.lang.reflect.Method;
import java.util.Optional;

/**
 * Turns the objects of a test framework into the names of tests. It reads them by reflection, since
 * they belong to loaders that the agent cannot see.
 */
final class TestEvents {
  // The values of ITestResult.getStatus.
  private static final int TESTNG_SUCCESS = 1;
  private static final int TESTNG_FAILURE = 2;
  private static final int TESTNG_SKIP = 3;
  private static final int TESTNG_STARTED = 16;

  private static volatile boolean warned;

  private TestEvents() {}

  static void on(int event, Object subject, Object result) {
    try {
      dispatch(event, subject, result);
    } catch (ReflectiveOperationException | RuntimeException | LinkageError e) {
      if (!warned) {
        warned = true;
        Agent.warn(
            "this test framework is not understood, so some tests will have no record: " + e);
      }
    }
  }

  private static void dispatch(int event, Object subject, Object result)
      throws ReflectiveOperationException {
    switch (event) {
      case Events.PLATFORM_STARTED:
        platform(START, subject, PASSED);
        break;
      case Events.PLATFORM_FINISHED:
        platform(FINISH, subject, platformOutcome(result));
        break;
      case Events.PLATFORM_SKIPPED:
        platform(JUDGE, subject, SKIPPED);
        break;
      case Events.JUPITER_PREPARING:
        platform(Events.PREPARE, subject, PASSED);
        break;
      case Events.JUNIT_STARTED:
        junit(START, subject, PASSED);
        break;
      case Events.JUNIT_FINISHED:
        junit(FINISH, subject, PASSED);
        break;
      case Events.JUNIT_FAILURE:
        junit(JUDGE, get(subject, "getDescription"), FAILED);
        break;
      case Events.JUNIT_ASSUMPTION:
        junit(JUDGE, get(subject, "getDescription"), SKIPPED);
        break;
      case Events.JUNIT_IGNORED:
        junit(JUDGE, subject, SKIPPED);
        break;
      case Events.JUNIT_CLASS_STARTED:
        junitClass(START, subject);
        break;
      case Events.JUNIT_CLASS_FINISHED:
        junitClass(FINISH, subject);
        break;
      case Events.TESTNG_RESULT:
        testNg(subject);
        break;
      case Events.TESTNG_SET_UP:
        if (get(subject, "getStatus").equals(TESTNG_FAILURE)) {
          send(JUDGE, testNgClass(subject), null, FAILED);
        }
        break;
      case Events.TESTNG_CLASS_STARTED:
        send(START, realClass(subject), null, PASSED);
        break;
      case Events.TESTNG_CLASS_FINISHED:
        send(FINISH, realClass(subject), null, PASSED);
        break;
      default:
        throw new IllegalArgumentException("event " + event);
    }
  }

  private static int platformOutcome(Object result) throws ReflectiveOperationException {
    String status = get(result, "getStatus").toString();
    if (status.equals("SUCCESSFUL")) {
      return PASSED;
    }
    return status.equals("ABORTED") ? SKIPPED : FAILED;
  }

  /** The runner of an anonymous suite has no class. */
  private static void junitClass(int step, Object runner) throws ReflectiveOperationException {
    Class<?> type = (Class<?>) get(get(runner, "getTestClass"), "getJavaClass");
    if (type != null) {
      send(step, type.getName(), null, PASSED);
    }
  }

  /** A parameterised test and its invocations have the same method, and so count as one. */
  private static void platform(int step, Object identifier, int outcome)
      throws ReflectiveOperationException {
    Object source = ((Optional<?>) get(identifier, "getSource")).orElse(null);
    String kind = source == null ? "" : source.getClass().getSimpleName();
    if (kind.equals("MethodSource")) {
      send(step, get(source, "getClassName"), get(source, "getMethodName"), outcome);
    } else if ((Boolean) get(identifier, "isTest")) {
      Native.testEvent(step, true, get(identifier, "getUniqueId").toString(), outcome, thread());
    } else if (kind.equals("ClassSource")) {
      send(step, get(source, "getClassName"), null, outcome);
    }
  }

  private static void junit(int step, Object description, int outcome)
      throws ReflectiveOperationException {
    send(step, get(description, "getClassName"), get(description, "getMethodName"), outcome);
  }

  private static void testNg(Object result) throws ReflectiveOperationException {
    int status = (Integer) get(result, "getStatus");
    int outcome = status == TESTNG_SUCCESS ? PASSED : status == TESTNG_SKIP ? skip(result) : FAILED;
    send(
        status == TESTNG_STARTED ? START : FINISH,
        testNgClass(result),
        get(get(result, "getMethod"), "getMethodName"),
        outcome);
  }

  private static String testNgClass(Object result) throws ReflectiveOperationException {
    return realClass(get(result, "getTestClass"));
  }

  private static String realClass(Object testClass) throws ReflectiveOperationException {
    return ((Class<?>) get(testClass, "getRealClass")).getName();
  }

  /** TestNG also calls a test skipped when its set-up, or a test that it depends on, has failed. */
  private static int skip(Object result) throws ReflectiveOperationException {
    Object cause = get(result, "getThrowable");
    Class<?> type = cause == null ? null : cause.getClass();
    while (type != null && !type.getName().equals("org.testng.SkipException")) {
      type = type.getSuperclass();
    }
    return type == null ? UNFINISHED : SKIPPED;
  }

  /** {@code method} is null for a class. JUnit 4 puts a test's parameters after its name. */
  private static void send(int step, Object type, Object method, int outcome) {
    String name = method == null ? type.toString() : type + "#" + method;
    int parameters = name.indexOf('[');
    Native.testEvent(
        step,
        method != null,
        parameters < 0 ? name : name.substring(0, parameters),
        outcome,
        thread());
  }

  private static long thread() {
    return System.identityHashCode(Thread.currentThread());
  }

  private static Object get(Object target, String getter) throws ReflectiveOperationException {
    Method method = target.getClass().getMethod(getter);
    try {
      return method.invoke(target);
    } catch (IllegalAccessException declaredInHiddenClass) {
      method.setAccessible(true);
      return method.invoke(target);
    }
  }
}
