package dev.jripple.ant;

import dev.jripple.build.AgentFlag;
import java.io.File;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.Map;

/** The agent's options, as attributes of a task. */
public abstract class MeasuringTask extends JRippleTask {
  private final Map<String, Object> options = new LinkedHashMap<>();
  private File destfile;
  boolean enabled = true;

  MeasuringTask() {}

  /** The JVM's argument. The data file is JaCoCo's by default, which a build's reports name. */
  String flag() throws IOException {
    AgentFlag flag = new AgentFlag();
    flag.option("destfile", destfile != null ? destfile : getProject().resolveFile("jacoco.exec"));
    options.forEach(flag::option);
    return flag.with(jar());
  }

  /** Turns measuring on or off. */
  public void setEnabled(boolean value) {
    enabled = value;
  }

  /** Sets the data file. */
  public void setDestfile(File value) {
    destfile = value;
  }

  /** Sets the agent's option of this name. */
  public void setAppend(boolean value) {
    options.put("append", value);
  }

  /** Sets the agent's option of this name. */
  public void setIncludes(String value) {
    options.put("includes", value);
  }

  /** Sets the agent's option of this name. */
  public void setExcludes(String value) {
    options.put("excludes", value);
  }

  /** Sets the agent's option of this name. */
  public void setExclclassloader(String value) {
    options.put("exclclassloader", value);
  }

  /** Sets the agent's option of this name. */
  public void setInclbootstrapclasses(boolean value) {
    options.put("inclbootstrapclasses", value);
  }

  /** Sets the agent's option of this name. */
  public void setInclnolocationclasses(boolean value) {
    options.put("inclnolocationclasses", value);
  }

  /** Sets the agent's option of this name. */
  public void setSessionid(String value) {
    options.put("sessionid", value);
  }

  /** Sets the agent's option of this name. */
  public void setDumponexit(boolean value) {
    options.put("dumponexit", value);
  }

  /** Sets the agent's option of this name. */
  public void setOutput(String value) {
    options.put("output", value);
  }

  /** Sets the agent's option of this name. */
  public void setAddress(String value) {
    options.put("address", value);
  }

  /** Sets the agent's option of this name. */
  public void setPort(int value) {
    options.put("port", value);
  }

  /** Sets the agent's option of this name. */
  public void setClassdumpdir(File value) {
    options.put("classdumpdir", value);
  }

  /** Sets the agent's option of this name. */
  public void setJmx(boolean value) {
    options.put("jmx", value);
  }

  /** Sets the agent's option of this name. */
  public void setTokenless(boolean value) {
    options.put("tokenless", value);
  }

  /** Sets the agent's option of this name. */
  public void setGranularity(String value) {
    options.put("granularity", value);
  }

  /** Sets the agent's option of this name. */
  public void setInventory(boolean value) {
    options.put("inventory", value);
  }

  /** Sets the agent's option of this name. */
  public void setPertest(boolean value) {
    options.put("pertest", value);
  }
}
