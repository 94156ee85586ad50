package dev.jripple.agent;

import static dev.jripple.agent.Events.BEAN_FINISHED;
import static dev.jripple.agent.Events.BEAN_STARTED;
import static dev.jripple.agent.Events.CONTEXT_FINISHED;
import static dev.jripple.agent.Events.CONTEXT_STARTED;
import static dev.jripple.agent.Events.CONTEXT_USED;

import java.util.ArrayDeque;

/**
 * With {@code pertest=true}, hears when work starts and ends that later tests rely on: a static
 * initialiser, the start of a Spring context, or the making of a bean after that.
 */
final class SharedWork {
  private static final String BEAN_FACTORY =
      "org/springframework/beans/factory/support/AbstractAutowireCapableBeanFactory";

  private static final ThreadLocal<SharedWork> OF_THREAD = new ThreadLocal<>();

  /** The keys of the contexts that this thread is starting. A context may start its parent. */
  private final ArrayDeque<Integer> contexts = new ArrayDeque<>();

  /** How many beans this thread is making, one for the other. */
  private int beans;

  private SharedWork() {}

  /** Loads this class and what it needs, while no class loader holds a lock. */
  static void prepare() {
    new SharedWork().contexts.clear();
  }

  static void on(int event, Object subject) {
    try {
      if (subject instanceof String) {
        send(event, (String) subject, 0);
      } else {
        ofThread().onSpring(event, subject);
      }
    } catch (RuntimeException e) {
      // A context's configuration threw it, and Spring is about to meet the same.
    }
  }

  private static SharedWork ofThread() {
    if (OF_THREAD.get() == null) {
      OF_THREAD.set(new SharedWork());
    }
    return OF_THREAD.get();
  }

  /** Spring's own cache finds a context by the hash code of its configuration too. */
  private void onSpring(int event, Object configuration) {
    if (event == CONTEXT_USED) {
      Native.workEvent(event, "", configuration.hashCode());
    } else if (event == CONTEXT_STARTED) {
      contexts.push(configuration.hashCode());
      send(event, "", contexts.peek());
    } else if (event == CONTEXT_FINISHED) {
      send(event, "", contexts.pop());
    } else if (event == BEAN_STARTED) {
      beans++;
      if (beans == 1 && contexts.isEmpty()) {
        send(event, BEAN_FACTORY, 0);
      }
    } else if (event == BEAN_FINISHED) {
      beans--;
      if (beans == 0 && contexts.isEmpty()) {
        send(event, BEAN_FACTORY, 0);
      }
    }
  }

  private static void send(int event, String className, int contextKey) {
    Native.workEvent(event, className, contextKey);
    Uses.forgetReflection();
  }
}
