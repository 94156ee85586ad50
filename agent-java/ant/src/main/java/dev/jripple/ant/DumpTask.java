package dev.jripple.ant;

import dev.jripple.build.Command;
import java.io.File;
import java.io.IOException;

/** Fetches the coverage of a JVM whose agent listens on TCP. */
public final class DumpTask extends JRippleTask {
  private String address = "localhost";
  private int port = 6300;
  private int retryCount = 10;
  private boolean dump = true;
  private boolean reset;
  private boolean append = true;
  private File destfile;

  /** Called by Ant. */
  public DumpTask() {}

  /** Sets the agent's host. */
  public void setAddress(String value) {
    address = value;
  }

  /** Sets the agent's port. */
  public void setPort(int value) {
    port = value;
  }

  /** Sets how many more times to try to connect, a second apart. */
  public void setRetryCount(int value) {
    retryCount = value;
  }

  /** Sets whether to keep what is fetched. */
  public void setDump(boolean value) {
    dump = value;
  }

  /** Sets whether the JVM counts from nothing afterwards. */
  public void setReset(boolean value) {
    reset = value;
  }

  /** Sets whether to keep what the data file holds. */
  public void setAppend(boolean value) {
    append = value;
  }

  /** Sets the data file. */
  public void setDestfile(File value) {
    destfile = value;
  }

  @Override
  void run(Scratch scratch) throws IOException {
    File file = dump ? required(destfile, "destfile") : new File(scratch.folder(), "discarded.cov");
    Command command =
        new Command("dump")
            .option("address", address)
            .option("port", port)
            .option("retry", retryCount);
    run(command.flag("reset", reset).flag("replace", !append).option("destfile", file));
    log((dump ? "Dumped " : "Reached ") + address + ":" + port + (dump ? " to " + file : ""));
  }
}
