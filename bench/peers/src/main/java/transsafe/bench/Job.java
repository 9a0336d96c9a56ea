package transsafe.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.Serializable;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;

/**
 * What the harness tells a peer, and how the peer tells its progress.
 *
 * @param devices a file that names each person's device, one a line; a person is the number of that line
 * @param dir a folder for state and checkpoints
 * @param count how many readings the job must score before it may end
 * @param endpoint with the user and password, the ClickHouse to store in, or null
 */
record Job(String brokers, String readings, String windows, String devices, String dir, long count,
    String endpoint, String user, String password) implements Serializable {
  /** The default commit interval of Kafka Streams, and a usual checkpoint interval of Flink. */
  static final long CHECKPOINT_MILLIS = 30_000;

  /** Records for each poll of the consumer. More save calls, and fewer die before a collection has to copy them. */
  static final int POLL = Integer.getInteger("poll", 1000);

  private static final AtomicLong SCORED = new AtomicLong();

  /** Runs a job to its end. */
  interface Engine {
    void run(Job job) throws Exception;
  }

  /** Runs a job for each line of the standard input, which has the fields with tabs between them. */
  static void serve(Engine engine) {
    try (BufferedReader orders = new BufferedReader(new InputStreamReader(System.in, UTF_8))) {
      for (String line = orders.readLine(); line != null; line = orders.readLine()) {
        String[] f = Arrays.copyOf(line.split("\t"), 9);
        SCORED.set(0);
        engine.run(new Job(f[0], f[1], f[2], f[3], f[4], Long.parseLong(f[5]), f[6], f[7], f[8]));
        // One job's remains are not left for the next to collect.
        System.gc();
        System.out.println("ended");
      }
    } catch (Exception e) {
      e.printStackTrace();
    }
    Runtime.getRuntime().halt(1);
  }

  boolean stores() {
    return endpoint != null;
  }

  /** Counts a reading that has reached its person. One thread calls it, so it needs no atomic addition. */
  static void scored() {
    SCORED.setOpaque(SCORED.getPlain() + 1);
  }

  /** Prints that count until it is enough, the job has ended or the harness has gone away. */
  void follow(BooleanSupplier ended) throws InterruptedException {
    for (long scored = 0; scored < count && !System.out.checkError(); ) {
      Thread.sleep(20);
      boolean last = ended.getAsBoolean();
      scored = SCORED.getOpaque();
      System.out.println(scored);
      if (last) {
        return;
      }
    }
  }
}
