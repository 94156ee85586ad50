import java.io.*;
import java.nio.file.*;
import java.util.*;
import java.util.jar.*;
import java.util.regex.Pattern;
import java.util.zip.*;

/**
 * Lays out an installation of Gradle, given its API jar. Maven Central has no distribution of
 * Gradle, but that jar holds all of it except the command-line client and the Kotlin DSL.
 *
 * <p>Arguments: the folder to fill, the API jar, and the jars of Groovy, Kotlin and Ant.
 */
public class Assemble {
  static final String ENGINE = "engine.jar";
  static final String MODULE_SUFFIX = "-classpath.properties";

  /** The API jar has renamed these, but Gradle's test runners must refer to the tests' own. */
  static final Pattern RENAMED_FRAMEWORK =
      Pattern.compile("org[./]gradle[./]internal[./]impldep[./](?=junit|org[./](junit|testng))");

  /** Libraries that Gradle looks for by name, although no module lists them. */
  static final String UNLISTED =
      "slf4j-api jul-to-slf4j native-platform kryo commons-lang commons-io guava asm javax.inject"
          + " gson groovy groovy-ant groovy-astbuilder groovy-console groovy-datetime"
          + " groovy-dateutil groovy-groovydoc groovy-json groovy-nio groovy-sql groovy-templates"
          + " groovy-test groovy-xml ant fastutil";

  /** The API jar lacks a module that Gradle needs in order to compile in its own JVM. */
  static final String USE_JAVAC =
      """
      lifecycle.beforeProject { project ->
        project.tasks.withType(JavaCompile).configureEach {
          options.incremental = false
          options.fork = true
          options.forkOptions.executable = System.getProperty('java.home') + '/bin/javac'
        }
      }
      """;

  public static void main(String[] args) throws IOException {
    Path lib = Files.createDirectories(Path.of(args[0], "lib"));
    Files.createDirectories(lib.resolve("plugins"));
    List<String> code = new ArrayList<>(List.of(ENGINE));
    for (String library : Arrays.copyOfRange(args, 2, args.length)) {
      String name = "library-" + Path.of(library).getFileName();
      code.add(name);
      try (ZipFile jar = new ZipFile(library)) {
        copy(jar, lib.resolve(name));
      }
    }
    String classPath = String.join(" ", code);
    Set<String> libraries = new TreeSet<>();
    for (String name : UNLISTED.split(" ")) {
      libraries.add(name + "-0.jar");
    }
    try (ZipFile api = new ZipFile(args[1])) {
      copy(api, lib.resolve(ENGINE));
      for (ZipEntry entry : Collections.list(api.entries())) {
        if (entry.getName().endsWith(MODULE_SUFFIX)) {
          Properties module = new Properties();
          module.load(api.getInputStream(entry));
          libraries.addAll(List.of(module.getProperty("runtime").split(",")));
          // Of the modules that it needs, some are not in the API jar.
          List<String> needed = new ArrayList<>(List.of(module.getProperty("projects").split(",")));
          needed.removeIf(name -> api.getEntry(name + MODULE_SUFFIX) == null);
          module.setProperty("projects", String.join(",", needed));
          String name = entry.getName().replace(MODULE_SUFFIX, "");
          writeStandIn(lib.resolve(name + "-0.jar"), classPath, entry.getName(), module);
        }
      }
    }
    Path scripts = Files.createDirectories(lib.resolveSibling("init.d"));
    Files.writeString(scripts.resolve("javac.gradle"), USE_JAVAC);
    libraries.remove("");
    for (String library : libraries) {
      writeStandIn(lib.resolve(library), classPath, "empty.properties", new Properties());
    }
  }

  /** Writes a jar of the name that Gradle expects, which leads to the jars that have the code. */
  static void writeStandIn(Path file, String classPath, String name, Properties contents)
      throws IOException {
    Manifest manifest = new Manifest();
    manifest.getMainAttributes().put(Attributes.Name.MANIFEST_VERSION, "1.0");
    manifest.getMainAttributes().put(Attributes.Name.CLASS_PATH, classPath);
    try (JarOutputStream out = new JarOutputStream(Files.newOutputStream(file), manifest)) {
      out.putNextEntry(new ZipEntry(name));
      contents.store(out, null);
    }
  }

  /** Leaves out the index and the JDK's services, which name jars and classes that are not here. */
  static void copy(ZipFile jar, Path file) throws IOException {
    try (var out = new ZipOutputStream(new BufferedOutputStream(Files.newOutputStream(file)))) {
      out.setLevel(Deflater.NO_COMPRESSION);
      for (ZipEntry entry : Collections.list(jar.entries())) {
        String name = entry.getName();
        if (name.equals("META-INF/INDEX.LIST") || name.startsWith("META-INF/services/java")) {
          continue;
        }
        byte[] bytes = jar.getInputStream(entry).readAllBytes();
        boolean isGradlesOwn = name.matches("org/gradle/(?!internal/impldep/).*\\.class");
        out.putNextEntry(new ZipEntry(name));
        out.write(isGradlesOwn ? withFrameworksOwnNames(bytes) : bytes);
      }
    }
  }

  /** Edits the texts in a class file's constant pool. */
  static byte[] withFrameworksOwnNames(byte[] classFile) throws IOException {
    DataInputStream in = new DataInputStream(new ByteArrayInputStream(classFile));
    ByteArrayOutputStream result = new ByteArrayOutputStream();
    DataOutputStream out = new DataOutputStream(result);
    out.writeLong(in.readLong());
    int count = in.readUnsignedShort();
    out.writeShort(count);
    for (int index = 1; index < count; index++) {
      int tag = in.readUnsignedByte();
      out.writeByte(tag);
      switch (tag) {
        case 1 -> out.writeUTF(RENAMED_FRAMEWORK.matcher(in.readUTF()).replaceAll(""));
        case 5, 6 -> {
          out.writeLong(in.readLong());
          index++;
        }
        case 7, 8, 16, 19, 20 -> out.write(in.readNBytes(2));
        case 15 -> out.write(in.readNBytes(3));
        default -> out.write(in.readNBytes(4));
      }
    }
    in.transferTo(out);
    return result.toByteArray();
  }
}
