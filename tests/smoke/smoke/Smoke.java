package smoke;

import static java.util.Arrays.asList;

import java.io.*;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.util.*;
import java.util.concurrent.TimeUnit;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;

/**
 * Tries jripple.jar on the JVM and the system that run this class. It needs nothing but Java 8 and
 * the kit that scripts/smoke compiles.
 *
 * <p>Arguments: the kit's folder, and the jar. With {@code -Dsmoke.port=N} it does without local
 * sockets and Java's own networking, which Wine 8 lacks. {@code -Dsmoke.inputs=FOLDER} is where its
 * tests' files go. {@code -Dsmoke.selectsAll=true} is for a JVM whose classes do not take all
 * hooks.
 */
public final class Smoke {
  private static final Integer GIVEN_PORT = Integer.getInteger("smoke.port");

  private final Workplace place;

  private Smoke(Workplace place) {
    this.place = place;
  }

  public static void main(String[] args) throws Exception {
    Workplace place =
        new Workplace(new File(args[0]).getCanonicalFile(), new File(args[1]).getCanonicalFile());
    Smoke smoke = new Smoke(place);
    smoke.theProgramIsUnchangedAndItsLinesAreExact();
    smoke.reportsAreWritten();
    smoke.aLiveJvmIsDumpedResetAndKilled();
    smoke.severalWritersShareAFile();
    smoke.testsAreRecordedAndSelected();
    place.remove();
    System.out.printf(
        "The smoke test passed on %s %s, Java %s, with paths in %s.%n",
        System.getProperty("os.name"),
        System.getProperty("os.arch"),
        System.getProperty("java.specification.version"),
        System.getProperty("sun.jnu.encoding"));
  }

  private static void expect(Object wanted, Object found, String what) {
    if (!wanted.equals(found)) {
      throw new AssertionError(what + ": expected " + wanted + ", but found " + found);
    }
  }

  private List<String> lcov(String data) throws Exception {
    return place.jripple(
        "report", data, "--classfiles=" + place.classes(), "--includes=shop.Shop", "--lcov=-");
  }

  private Set<String> methodsThatRan(String data) throws Exception {
    Set<String> methods = new TreeSet<>();
    for (String line : lcov(data)) {
      if (line.startsWith("FNDA:1,")) {
        methods.add(line.replaceAll(".*::(\\w+)\\(.*", "$1"));
      }
    }
    return methods;
  }

  private void expectMethods(String names, String data) throws Exception {
    expect(names, String.join(" ", methodsThatRan(data)), "the methods in " + data);
  }

  private void theProgramIsUnchangedAndItsLinesAreExact() throws Exception {
    String options = "destfile=" + place.file("run.cov") + ",incllocations=" + place.classes();
    Workplace.Output output = place.run(place.measured(options, "shop.Shop"));
    expect(asList("6 -2"), output.out, "the program's output");
    expect(asList(), output.err, "the program's errors");
    List<String> report = lcov("run.cov");
    List<String> source = Workplace.lines(new File(place.kit, "shop/Shop.java"));
    int checked = 0;
    for (int line = 1; line <= source.size(); line++) {
      String text = source.get(line - 1);
      if (text.endsWith("// covered") || text.endsWith("// missed")) {
        String record = "DA:" + line + (text.endsWith("covered") ? ",1" : ",0");
        expect(true, report.contains(record), record + " in " + report);
        checked++;
      }
    }
    expect(16, checked, "the number of lines with a comment");
  }

  private void reportsAreWritten() throws Exception {
    place.jripple(
        "report", "run.cov", "--sourcefiles=" + place.kit, "--html=html", "--xml=report.xml");
    String xml = String.join("", Workplace.lines(place.file("report.xml")));
    expect(true, xml.contains("<class name=\"shop/Shop\""), "the class in " + xml);
    String index = String.join("", Workplace.lines(place.file("html/index.html")));
    expect(true, index.contains("Shop"), "the class in the HTML report");
  }

  private void aLiveJvmIsDumpedResetAndKilled() throws Exception {
    int port = GIVEN_PORT != null ? GIVEN_PORT : freePort();
    Process server =
        place
            .measured("destfile=live-{pid}.cov,port=" + port, "-Xbatch", "shop.Shop", "serve")
            .redirectErrorStream(true)
            .start();
    String data;
    try {
      call(server, "hot");
      call(server, "share");
      data = place.folder.list((folder, name) -> name.startsWith("live-"))[0];
      String pid = data.replaceAll("\\D", "");
      String overTcp = "--port=" + port;
      String target = GIVEN_PORT != null ? overTcp : pid;
      place.jripple("dump", target, "--reset", "--destfile=first.cov");
      expectMethods("hot main price serve share", "first.cov");

      call(server, "hot");
      place.jripple("dump", overTcp, "--destfile=second.cov");
      expectMethods("hot price serve", "second.cov");

      call(server, "last");
      long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(Workplace.PATIENCE_SECONDS);
      while (!methodsThatRan(data).contains("last")) {
        expect(true, System.nanoTime() < deadline, "the hit in the live file in time");
      }
    } finally {
      server.destroyForcibly().waitFor();
    }
    expectMethods("hot last price serve", data);
  }

  private static int freePort() throws IOException {
    try (ServerSocket free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      return free.getLocalPort();
    }
  }

  private static void call(Process server, String method) throws IOException {
    server.getOutputStream().write((method + "\n").getBytes("UTF-8"));
    server.getOutputStream().flush();
    BufferedReader answers = new BufferedReader(new InputStreamReader(server.getInputStream()));
    expect("done", answers.readLine(), "the server's answer");
  }

  private void severalWritersShareAFile() throws Exception {
    Map<String, Process> servers = new TreeMap<>();
    for (String method : asList("hot", "last")) {
      ProcessBuilder server = place.measured("destfile=shared.cov", "shop.Shop", "serve");
      servers.put(method, server.redirectErrorStream(true).start());
    }
    for (Map.Entry<String, Process> server : servers.entrySet()) {
      call(server.getValue(), server.getKey());
    }
    for (Process server : servers.values()) {
      server.getOutputStream().close();
      expect(0, server.waitFor(), "the server's status");
    }
    // The command replaces a file that it holds open, with a larger one.
    place.jripple("merge", "run.cov", "shared.cov", "--destfile=run.cov");
    expectMethods("hot last main price serve share", "run.cov");
  }

  private void testsAreRecordedAndSelected() throws Exception {
    File inputs = new File(System.getProperty("smoke.inputs", place.file("inputs").getPath()));
    Files.createDirectories(inputs.toPath());
    writeCount(inputs, '1');
    writeZip(inputs, '1');
    Workplace.Output output =
        place.run(
            place.measured(
                "destfile=tests.cov,pertest=true",
                "-Dinputs=" + inputs,
                "org.junit.runner.JUnitCore",
                "shop.ShopTest"));
    expect(
        asList("shop.ShopTest#many"),
        place.jripple("tests", "tests.cov", "--covering=Shop.java:12"),
        "the tests of a line");
    if (Boolean.getBoolean("smoke.selectsAll")) {
      expect(true, output.err.toString().contains("every test will be selected"), "a warning");
      expect(4, selected().size(), "the number of tests that an incomplete record selects");
      return;
    }
    expect(asList(), output.err, "the tests' errors");
    expect(asList(), selected(), "the tests after no change");
    writeCount(inputs, '2');
    writeZip(inputs, '2');
    expect(
        asList("shop.ShopTest#readsFile", "shop.ShopTest#readsZip"),
        selected(),
        "the tests after their files changed");
  }

  private List<String> selected() throws Exception {
    return place.jripple(
        "select", "tests.cov", "--before=" + place.classes(), "--after=" + place.classes());
  }

  private static void writeCount(File inputs, int count) throws IOException {
    Files.write(new File(inputs, "count.txt").toPath(), new byte[] {(byte) count});
  }

  private static void writeZip(File inputs, int count) throws IOException {
    File file = new File(inputs, "counts.zip");
    try (ZipOutputStream zip = new ZipOutputStream(new FileOutputStream(file))) {
      zip.putNextEntry(new ZipEntry("count"));
      zip.write(count);
    }
  }
}
