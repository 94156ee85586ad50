import java.io.FileOutputStream;
import java.net.*;
import org.jacoco.cli.internal.core.data.ExecutionDataWriter;
import org.jacoco.cli.internal.core.runtime.*;

/**
 * Listens as an IDE does, with JaCoCo's own reader and writer. It prints its port. Each line of its
 * input is a file for the next answer, and after a space `ask` or `reset` to order one.
 */
public class JaCoCoServer {
  public static void main(String[] args) throws Exception {
    try (ServerSocket server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      System.out.println(server.getLocalPort());
      Socket socket = server.accept();
      RemoteControlWriter orders = new RemoteControlWriter(socket.getOutputStream());
      RemoteControlReader answers = new RemoteControlReader(socket.getInputStream());
      for (String line; (line = IO.readln()) != null; ) {
        String[] words = line.split(" ");
        if (words.length > 1) {
          orders.visitDumpCommand(true, words[1].equals("reset"));
        }
        try (FileOutputStream file = new FileOutputStream(words[0])) {
          ExecutionDataWriter writer = new ExecutionDataWriter(file);
          answers.setSessionInfoVisitor(writer);
          answers.setExecutionDataVisitor(writer);
          System.out.println(answers.read() ? "done" : "hung up");
        }
      }
    }
  }
}
