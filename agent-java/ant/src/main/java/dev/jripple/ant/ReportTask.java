package dev.jripple.ant;

import dev.jripple.build.Command;
import dev.jripple.build.Rules;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.tools.ant.BuildException;
import org.apache.tools.ant.Project;
import org.apache.tools.ant.taskdefs.Zip;
import org.apache.tools.ant.types.resources.Union;

/** Writes reports, and checks rules. */
public final class ReportTask extends JRippleTask {
  private final Union data = new Union();
  private final Structure structure = new Structure();
  private final List<Output> outputs = new ArrayList<>();
  private final List<Check> checks = new ArrayList<>();

  /** Called by Ant. */
  public ReportTask() {}

  /** One of the elements {@code html}, {@code xml} and {@code csv}. */
  public static final class Output {
    private final String format;
    private File destdir;
    private File destfile;
    private String footer;

    Output(String format) {
      this.format = format;
    }

    /** Sets the folder for HTML. */
    public void setDestdir(File value) {
      destdir = value;
    }

    /** Sets the file, which for HTML is a zip file. */
    public void setDestfile(File value) {
      destfile = value;
    }

    /** Sets the text for the foot of each page. */
    public void setFooter(String value) {
      footer = value;
    }

    /** Has no effect. Reports are always in UTF-8. */
    public void setEncoding(String value) {}

    /** Has no effect. Reports are always in English. */
    public void setLocale(String value) {}
  }

  /** Called by Ant. */
  public Union createExecutiondata() {
    return data;
  }

  /** Called by Ant. */
  public Structure createStructure() {
    return structure;
  }

  /** Called by Ant. */
  public Output createHtml() {
    return newOutput("html");
  }

  /** Called by Ant. */
  public Output createXml() {
    return newOutput("xml");
  }

  /** Called by Ant. */
  public Output createCsv() {
    return newOutput("csv");
  }

  /** Called by Ant. */
  public Check createCheck() {
    Check check = new Check();
    checks.add(check);
    return check;
  }

  private Output newOutput(String format) {
    Output output = new Output(format);
    outputs.add(output);
    return output;
  }

  @Override
  void run(Scratch scratch) throws IOException {
    List<File> files = MergeTask.dataFiles(data, scratch);
    for (Output output : outputs) {
      write(output, structure.describe(new Command("report").arguments(files), scratch), scratch);
    }
    for (Check check : checks) {
      check(check, structure.describe(new Command("check").arguments(files), scratch), scratch);
    }
  }

  private void write(Output output, Command command, Scratch scratch) throws IOException {
    boolean isHtml = output.format.equals("html");
    boolean isZip = isHtml && output.destdir == null && output.destfile != null;
    File place =
        isHtml && !isZip
            ? required(output.destdir, "destdir")
            : required(output.destfile, "destfile");
    File written = isZip ? scratch.folder() : place;
    run(command.option(output.format, written).option("footer", output.footer));
    if (isZip) {
      Zip zip = new Zip();
      zip.bindToOwner(this);
      zip.setBasedir(written);
      zip.setDestFile(place);
      zip.execute();
    }
    log("The report is in " + place);
  }

  private void check(Check check, Command command, Scratch scratch) throws IOException {
    Rules rules = check.rules();
    if (rules.isEmpty()) {
      return;
    }
    Command.Result result =
        run(command.option("rules", rules.writeTo(new File(scratch.folder(), "rules.toml"))));
    result.lines.forEach(line -> log(line, result.passed ? Project.MSG_INFO : Project.MSG_ERR));
    if (!result.passed && check.violationsProperty != null) {
      getProject().setProperty(check.violationsProperty, String.join("\n", result.lines));
    }
    if (!result.passed && check.failsOnViolation) {
      throw new BuildException("Coverage breaks a rule.", getLocation());
    }
  }
}
