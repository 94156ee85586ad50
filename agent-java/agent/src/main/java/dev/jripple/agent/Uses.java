package dev.jripple.agent;

import java.io.File;
import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;

/**
 * With {@code pertest=true}, hears from a few classes of the JDK which files, classes, properties
 * and processes the program uses. The calls are listed in {@code per_test/watched.rs}.
 */
final class Uses implements ClassFileTransformer {
  /**
   * Some classes that the running test has reflected on, so that asking again costs next to
   * nothing.
   */
  private static final String[] reflected = new String[512];

  private static final String MANIFEST = "META-INF/MANIFEST.MF";

  /** Only from Java 9 on do all ways into a table of properties have hooks. */
  private static final boolean SEES_ALL_OF_PROPERTIES = Native.javaVersion() > 8;

  private static volatile Object systemProperties;
  private static volatile boolean listening;
  private static volatile boolean knowsClassPath;

  private Uses() {}

  static void listen(Instrumentation instrumentation) {
    if (instrumentation == null || listening) {
      return;
    }
    // The calls come from inside class loaders, so all that they need is loaded beforehand.
    File file = new File("");
    for (Object sample : new Object[] {new Object(), file, file.toPath(), Uses.class}) {
      for (int event = Events.READ; event <= Events.PROPERTY_IN_TABLE; event++) {
        on(event, sample, new ArrayList<>());
      }
    }
    SharedWork.prepare();
    try {
      systemProperties = System.getProperties();
      List<Class<?>> classes = new ArrayList<>();
      for (String name : Native.hookedJdkClasses().split(" ")) {
        classes.add(Class.forName(name.replace('/', '.'), false, null));
      }
      instrumentation.addTransformer(new Uses(), true);
      instrumentation.retransformClasses(classes.toArray(new Class<?>[0]));
      noteJvm();
      listening = true;
    } catch (ClassNotFoundException
        | UnmodifiableClassException
        | RuntimeException
        | LinkageError e) {
      Native.noteBlindSpot("this JVM lets none of its own classes take hooks (" + e + ")");
    }
  }

  private static void noteJvm() {
    String[] arguments = JvmArguments.get();
    if (arguments == null) {
      Native.noteBlindSpot("this JVM does not tell its arguments");
    }
    Native.noteJvm(
        System.getProperty("java.home"),
        System.getProperty("java.io.tmpdir"),
        arguments == null ? "" : String.join("\0", arguments));
  }

  @Override
  public byte[] transform(
      ClassLoader loader, String name, Class<?> redefined, ProtectionDomain domain, byte[] bytes) {
    return loader == null && redefined != null ? Native.hookJdkClass(name, bytes) : null;
  }

  /** By now a build tool has put the real class path in the place of its launcher's. */
  static void testsSwitched() {
    forgetReflection();
    if (listening && !knowsClassPath) {
      knowsClassPath = true;
      String modules = System.getProperty("jdk.module.path", "");
      String classPath = System.getProperty("java.class.path", "");
      note(Events.CLASS_PATH, modules + File.pathSeparator + classPath);
    }
  }

  static void forgetReflection() {
    Arrays.fill(reflected, null);
  }

  static void on(int event, Object subject, Object detail) {
    try {
      dispatch(event, subject, detail);
    } catch (RuntimeException e) {
      // One of the program's own objects threw it, and the JDK is about to meet the same.
    }
  }

  private static void dispatch(int event, Object subject, Object detail) {
    switch (event) {
      case Events.REFLECT:
        note(
            event,
            newlyReflected(subject instanceof Class ? (Class<?>) subject : subject.getClass()));
        break;
      case Events.NAME:
        if (subject instanceof String && !((String) subject).startsWith("java.")) {
          note(event, (String) subject);
        }
        break;
      case Events.ASK_PACKAGE:
        note(event, subject instanceof Package ? ((Package) subject).getName() : null);
        break;
      case Events.PROPERTY:
      case Events.VARIABLE:
        note(event, subject instanceof String ? (String) subject : null);
        break;
      case Events.PROPERTY_IN_TABLE:
        if (subject == systemProperties && detail instanceof String) {
          note(Events.PROPERTY, (String) detail);
        }
        break;
      case Events.PROPERTY_NAMES:
      case Events.ALL_PROPERTIES:
        note(event, subject == systemProperties ? "" : null);
        break;
      case Events.PROPERTIES_TAKEN:
        note(Events.ALL_PROPERTIES, SEES_ALL_OF_PROPERTIES ? null : "");
        break;
      case Events.PROPERTIES_REPLACED:
        systemProperties = subject;
        break;
      case Events.START_PROCESS:
      case Events.VARIABLE_NAMES:
      case Events.ALL_VARIABLES:
      case Events.ENVIRONMENT_USED:
      case Events.BUNDLES_USED:
      case Events.STAMPS_USED:
        note(event, "");
        break;
      default:
        onFile(event, subject, detail);
    }
  }

  private static void onFile(int event, Object subject, Object detail) {
    switch (event) {
      case Events.OPEN:
        noteFile(opening(detail), name(subject));
        break;
      case Events.OPEN_TO_WRITE:
        noteFile(Boolean.TRUE.equals(detail) ? Events.CREATE : Events.OVERWRITE, name(subject));
        break;
      case Events.READ_IN_FOLDER:
        noteInFolder(Events.READ, subject, detail);
        break;
      case Events.LIST_IN_FOLDER:
        noteInFolder(Events.LIST, subject, detail);
        break;
      case Events.LOOK_UP:
        if (detail instanceof String && !isClassFile((String) detail)) {
          noteEntry(event, subject, (String) detail);
        }
        break;
      case Events.FOUND:
        if (subject instanceof ZipEntry && !isClassFile(((ZipEntry) subject).getName())) {
          noteEntry(event, detail, "");
        }
        break;
      case Events.READ_ENTRY:
        boolean isJdks = detail instanceof ZipEntry && detail.getClass().getClassLoader() == null;
        noteEntry(event, subject, isJdks ? ((ZipEntry) detail).getName() : "");
        noteEntry(Events.FOUND, subject, "");
        break;
      case Events.READ_MANIFEST:
        noteEntry(Events.READ_ENTRY, subject, MANIFEST);
        noteEntry(Events.FOUND, subject, "");
        break;
      default:
        noteFile(event, name(subject));
    }
  }

  /** Does nothing if {@code name} is null. */
  private static void note(int use, String name) {
    if (listening && name != null) {
      Native.noteUse(use, name, "");
    }
  }

  /** Class loaders look for a class file in every folder, so only reading or writing one counts. */
  private static void noteFile(int use, String path) {
    boolean isLook = use == Events.INSPECT || use == Events.MEASURE || use == Events.RESOLVE;
    if (path != null && !(isLook && isClassFile(path))) {
      note(use, path);
    }
  }

  private static void noteEntry(int use, Object archive, String entry) {
    String path = name(archive);
    if (listening && path != null) {
      Native.noteUse(use, path, entry);
    }
  }

  private static void noteInFolder(int use, Object stream, Object file) {
    if (!listening || name(file) == null) {
      return;
    }
    Object folder = Native.folderOf(stream);
    if (folder instanceof Path) {
      noteFile(use, name(((Path) folder).resolve((Path) file)));
    } else {
      note(Events.DOUBT, "it opens files through a SecureDirectoryStream");
    }
  }

  private static boolean isClassFile(String name) {
    return name.endsWith(".class");
  }

  private static String newlyReflected(Class<?> type) {
    String name = type.getName();
    int slot = name.hashCode() & (reflected.length - 1);
    if (name.equals(reflected[slot]) || type.getClassLoader() == null) {
      return null;
    }
    reflected[slot] = name;
    return name;
  }

  /** It calls nothing that the program can have overridden. */
  private static String name(Object subject) {
    if (subject instanceof String) {
      return (String) subject;
    } else if (subject instanceof File) {
      File file = (File) subject;
      return (file.getClass() == File.class ? file : new File(file, "")).getPath();
    } else if (subject instanceof ZipFile) {
      return subject.getClass().getClassLoader() == null ? ((ZipFile) subject).getName() : null;
    } else if (subject instanceof Path && subject.getClass().getName().startsWith("sun.nio.fs.")) {
      // Such a path starts from the property user.dir, and a File from the process's own folder.
      return ((Path) subject).toAbsolutePath().toString();
    }
    return null;
  }

  private static int opening(Object mode) {
    if (!(mode instanceof Collection)) {
      return "r".equals(mode) ? Events.READ : Events.UPDATE;
    }
    Collection<?> options = (Collection<?>) mode;
    if (!options.contains(StandardOpenOption.WRITE)
        && !options.contains(StandardOpenOption.APPEND)) {
      return Events.READ;
    }
    if (options.contains(StandardOpenOption.TRUNCATE_EXISTING)
        && !options.contains(StandardOpenOption.CREATE_NEW)) {
      return Events.OVERWRITE;
    }
    return options.contains(StandardOpenOption.READ) ? Events.UPDATE : Events.CREATE;
  }
}
