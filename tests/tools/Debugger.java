import com.sun.jdi.*;
import com.sun.jdi.connect.*;
import com.sun.jdi.event.*;
import com.sun.jdi.request.*;
import java.lang.classfile.*;
import java.nio.file.*;
import java.util.*;

/**
 * The oracle: single-steps a program and prints what it sees. It shares no code with jripple.
 *
 * <p>{@code Debugger instructions|lines JAVA_HOME CLASSES MAIN [JVM_OPTION...]}
 *
 * <p>"instructions" steps by instruction, and prints each line, instruction and branch edge that
 * ran. "lines" steps by line, and prints each stop with its variables, as a person would see them.
 */
public class Debugger {
  final VirtualMachine vm;
  final Path classes;
  final boolean byLine;
  final Set<String> facts = new TreeSet<>();
  final Set<ThreadReference> stepping = new HashSet<>();
  final Set<Location> branches = new HashSet<>();
  final Map<ThreadReference, Location> atBranch = new HashMap<>();

  Debugger(VirtualMachine vm, Path classes, boolean byLine) {
    this.vm = vm;
    this.classes = classes;
    this.byLine = byLine;
  }

  public static void main(String[] args) throws Exception {
    ListeningConnector connector =
        Bootstrap.virtualMachineManager().listeningConnectors().stream()
            .filter(each -> each.name().endsWith("SocketListen"))
            .findFirst()
            .orElseThrow();
    Map<String, Connector.Argument> socket = connector.defaultArguments();
    socket.get("localAddress").setValue("127.0.0.1");
    List<String> command = new ArrayList<>(List.of(args[1] + "/bin/java"));
    command.add("-agentlib:jdwp=transport=dt_socket,address=" + connector.startListening(socket));
    command.addAll(List.of(args).subList(4, args.length));
    command.addAll(List.of("-cp", args[2], args[3]));
    new ProcessBuilder(command)
        .redirectOutput(ProcessBuilder.Redirect.DISCARD)
        .redirectError(ProcessBuilder.Redirect.INHERIT)
        .start();
    VirtualMachine vm = connector.accept(socket);
    new Debugger(vm, Path.of(args[2]), args[0].equals("lines")).run();
  }

  void run() throws Exception {
    ClassPrepareRequest prepare = vm.eventRequestManager().createClassPrepareRequest();
    prepare.addClassFilter("fixture.*");
    prepare.enable();
    try {
      while (true) {
        EventSet events = vm.eventQueue().remove();
        LocatableEvent stop = null;
        for (Event event : events) {
          if (event instanceof ClassPrepareEvent prepared) {
            watch(prepared.referenceType());
          } else if (event instanceof LocatableEvent here) {
            stop = here;
          }
        }
        if (stop != null && isFixture(stop.location().declaringType())) {
          step(stop.thread());
          see(stop.thread(), stop.location());
        }
        events.resume();
      }
    } catch (VMDisconnectedException end) {
      facts.forEach(System.out::println);
    }
  }

  Path file(ReferenceType type) {
    return classes.resolve(type.name().replace('.', '/') + ".class");
  }

  boolean isFixture(ReferenceType type) {
    return Files.exists(file(type));
  }

  /** The JVM hides steps inside class initialisation, so each instruction has a breakpoint too. */
  void watch(ReferenceType type) throws Exception {
    if (!isFixture(type)) {
      return;
    }
    if (byLine) {
      type.methodsByName("main").forEach(main -> breakAt(main.location()));
      return;
    }
    for (MethodModel model : ClassFile.of().parse(file(type)).methods()) {
      String name = model.methodName().stringValue();
      Method method = type.methodsByName(name, model.methodType().stringValue()).getFirst();
      int offset = 0;
      for (CodeElement element : model.code().map(CodeModel::elementList).orElse(List.of())) {
        if (element instanceof Instruction instruction) {
          Location location = method.locationOfCodeIndex(offset);
          breakAt(location);
          String mnemonic = instruction.opcode().name();
          if (mnemonic.startsWith("IF") || mnemonic.endsWith("SWITCH")) {
            branches.add(location);
          }
          offset += instruction.sizeInBytes();
        }
      }
    }
  }

  void breakAt(Location location) {
    BreakpointRequest request = vm.eventRequestManager().createBreakpointRequest(location);
    request.setSuspendPolicy(EventRequest.SUSPEND_EVENT_THREAD);
    request.enable();
  }

  void step(ThreadReference thread) {
    if (stepping.add(thread)) {
      int size = byLine ? StepRequest.STEP_LINE : StepRequest.STEP_MIN;
      StepRequest request =
          vm.eventRequestManager().createStepRequest(thread, size, StepRequest.STEP_INTO);
      request.addClassFilter("fixture.*");
      request.setSuspendPolicy(EventRequest.SUSPEND_EVENT_THREAD);
      request.enable();
    }
  }

  void see(ThreadReference thread, Location here) throws Exception {
    String type = here.declaringType().name().replace('.', '/');
    String method = type + " " + here.method().name() + here.method().signature();
    if (byLine) {
      StringBuilder stop = new StringBuilder(method + " " + here.lineNumber());
      for (LocalVariable variable : thread.frame(0).visibleVariables()) {
        Value value = thread.frame(0).getValue(variable);
        stop.append(" " + variable.name() + "=" + (value instanceof PrimitiveValue ? value : "_"));
      }
      System.out.println(stop);
      return;
    }
    facts.add("instruction " + method + " " + here.codeIndex());
    if (here.lineNumber() >= 0) {
      facts.add("line " + method + " " + here.lineNumber());
    }
    Location from = atBranch.put(thread, branches.contains(here) ? here : null);
    if (from != null && !from.equals(here)) {
      facts.add("branch " + method + " " + from.codeIndex() + " " + here.codeIndex());
    }
  }
}
