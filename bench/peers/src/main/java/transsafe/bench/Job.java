package transsafe.bench;

import java.io.Serializable;
import java.util.concurrent.atomic.AtomicLong;

/**
 * What the harness tells a peer, and how the peer tells its progress.
 *
 * @param devices a file that names each person's device, one a line; a person is the number of that line
 * @param dir a folder for state and checkpoints
 */
record Job(String brokers, String readings, String windows, String devices, String dir) implements Serializable {
  /** The default commit interval of Kafka Streams, and a usual checkpoint interval of Flink. */
  static final long CHECKPOINT_MILLIS = 30_000;

  /** Records for each poll of the consumer. More save calls, and fewer die before a collection has to copy them. */
  static final int POLL = Integer.getInteger("poll", 1000);

  private static final AtomicLong SCORED = new AtomicLong();

  static Job of(String[] args) {
    return new Job(args[0], args[1], args[2], args[3], args[4]);
  }

  /** Counts a reading that has reached its person. One thread calls it, so it needs no atomic addition. */
  static void scored() {
    SCORED.setOpaque(SCORED.getPlain() + 1);
  }

  /** Prints that count whenever it has changed, until the harness ends the process or goes away. */
  static void reportProgress() throws InterruptedException {
    for (long printed = 0; !System.out.checkError(); Thread.sleep(50)) {
      long scored = SCORED.getOpaque();
      if (scored != printed) {
        System.out.println(scored);
        printed = scored;
      }
    }
    System.exit(1);
  }
}
