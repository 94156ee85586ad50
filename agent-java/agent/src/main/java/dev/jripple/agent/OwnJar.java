package dev.jripple.agent;

import java.io.Closeable;
import java.io.DataInputStream;
import java.io.File;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.URL;
import java.security.CodeSource;
import java.util.Collections;
import java.util.Set;
import java.util.TreeSet;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;

/** The jar that this class came from, read directly: resource URLs are slow to start. */
final class OwnJar implements Closeable {
  private final ZipFile zip;

  OwnJar() throws IOException {
    // A class on the boot class path has no code source.
    CodeSource source = OwnJar.class.getProtectionDomain().getCodeSource();
    URL stated = source == null ? null : source.getLocation();
    String location = stated == null ? urlByResource() : stated.toString();
    if (location == null) {
      throw new IOException("the agent's classes do not come from a jar");
    }
    try {
      zip = new ZipFile(new File(new URI(location)));
    } catch (URISyntaxException | IllegalArgumentException e) {
      throw new IOException("jripple.jar must be a plain file, not " + location, e);
    }
  }

  /** Finds the jar in a slower way, which needs no permission. Returns null if there is none. */
  static String urlByResource() {
    URL resource = OwnJar.class.getResource("OwnJar.class");
    if (resource == null || !resource.getProtocol().equals("jar")) {
      return null;
    }
    String inJar = resource.getFile();
    return inJar.substring(0, inJar.lastIndexOf("!/"));
  }

  String path() {
    return zip.getName();
  }

  /** Returns null if there is no such entry. */
  ZipEntry find(String name) {
    return zip.getEntry(name);
  }

  /** The names of the folders that lie directly in {@code parent}, which ends in a slash. */
  Set<String> foldersIn(String parent) {
    Set<String> folders = new TreeSet<>();
    for (ZipEntry entry : Collections.list(zip.entries())) {
      String name = entry.getName();
      int end = name.indexOf('/', parent.length());
      if (name.startsWith(parent) && end > 0) {
        folders.add(name.substring(parent.length(), end));
      }
    }
    return folders;
  }

  byte[] read(String name) throws IOException {
    ZipEntry entry = find(name);
    if (entry == null) {
      throw new FileNotFoundException(path() + " lacks " + name);
    }
    byte[] bytes = new byte[(int) entry.getSize()];
    try (DataInputStream in = new DataInputStream(zip.getInputStream(entry))) {
      in.readFully(bytes);
    }
    return bytes;
  }

  @Override
  public void close() throws IOException {
    zip.close();
  }
}
