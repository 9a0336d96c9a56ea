package transsafe.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.clickhouse.client.api.Client;
import com.clickhouse.client.api.insert.InsertResponse;
import com.clickhouse.client.api.insert.InsertSettings;
import com.clickhouse.data.ClickHouseFormat;
import java.io.IOException;
import java.io.Serializable;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import org.apache.flink.api.common.operators.ProcessingTimeService;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/**
 * Stores rows through ClickHouse's Java client, at least once: a checkpoint waits until every row before it is
 * confirmed. Rows are written straight into RowBinary, and one batch fills while the one before is sent.
 */
final class ClickHouseSink<T> implements Sink<T> {
  private static final long serialVersionUID = 1;

  /** Rows of a full batch. The server makes a part of each. */
  private static final int ROWS = Integer.getInteger("batch", 1_000_000);
  /** More than the row of any record that Kafka takes by default. */
  private static final int LARGEST_ROW = 4 << 20;
  /** How much goes to the client at once. */
  private static final int SLICE = 256 << 10;

  private interface Encoder<T> extends Serializable {
    void write(T row, ByteBuffer out);
  }

  private final Job job;
  private final String table;
  private final Encoder<T> encoder;
  private final int batchBytes;
  private final long intervalMillis;

  private ClickHouseSink(Job job, String table, Encoder<T> encoder, int batchBytes, long intervalMillis) {
    this.job = job;
    this.table = table;
    this.encoder = encoder;
    this.batchBytes = batchBytes;
    this.intervalMillis = intervalMillis;
  }

  /** Nothing needs raw readings soon, so they wait for a full batch or a checkpoint. */
  static Sink<Reading> forReadings(Job job) {
    return new ClickHouseSink<>(job, "readings", ClickHouseSink::writeReading, 160 * ROWS, Job.CHECKPOINT_MILLIS);
  }

  /** Apps read windows, so those wait for a second at most. */
  static Sink<byte[]> forWindows(Job job) {
    return new ClickHouseSink<>(job, "windows", (window, out) -> out.put(window), 8 << 20, 1000);
  }

  private static void writeReading(Reading reading, ByteBuffer out) {
    out.putInt(reading.person).put(reading.type).putLong(reading.time);
    writeString(reading.gateway.getBytes(UTF_8), out);
    writeString(reading.device, out);
    out.putFloat(reading.rate);
    writeLength(reading.rawCount, out);
    for (int i = 0; i < reading.rawCount; i++) {
      out.putFloat(reading.raw[i]);
    }
  }

  private static void writeString(byte[] text, ByteBuffer out) {
    writeLength(text.length, out);
    out.put(text);
  }

  private static void writeLength(int length, ByteBuffer out) {
    for (; length >= 0x80; length >>>= 7) {
      out.put((byte) (length | 0x80));
    }
    out.put((byte) length);
  }

  @Override
  public SinkWriter<T> createWriter(WriterInitContext context) {
    Writer writer = new Writer(context.getProcessingTimeService());
    writer.sendLater();
    return writer;
  }

  private final class Writer implements SinkWriter<T> {
    private final ProcessingTimeService clock;
    // The link is loopback, where compression would only cost. Trans.Safe sends the same server settings.
    private final Client client = new Client.Builder()
        .addEndpoint(job.endpoint())
        .setUsername(job.user())
        .setPassword(job.password())
        .setDefaultDatabase("transsafe")
        .useAsyncRequests(true)
        .compressClientRequest(false)
        .compressServerResponse(false)
        .serverSetting("async_insert", "0")
        .serverSetting("optimize_on_insert", "0")
        .build();
    private ByteBuffer filling = newBatch();
    private ByteBuffer sending = newBatch();
    private int rows;
    private Future<InsertResponse> unconfirmed;

    Writer(ProcessingTimeService clock) {
      this.clock = clock;
    }

    private ByteBuffer newBatch() {
      return ByteBuffer.allocate(batchBytes + LARGEST_ROW).order(ByteOrder.LITTLE_ENDIAN);
    }

    private void sendLater() {
      clock.registerTimer(clock.getCurrentProcessingTime() + intervalMillis, now -> {
        send();
        sendLater();
      });
    }

    @Override
    public void write(T row, Context context) throws IOException, InterruptedException {
      encoder.write(row, filling);
      if (++rows == ROWS || filling.position() >= batchBytes) {
        send();
      }
    }

    private void send() throws IOException, InterruptedException {
      if (rows == 0) {
        return;
      }
      confirm();
      ByteBuffer batch = filling;
      filling = sending.clear();
      sending = batch;
      rows = 0;
      unconfirmed = client.insert(table, out -> {
        for (int at = 0; at < batch.position(); at += SLICE) {
          out.write(batch.array(), at, Math.min(SLICE, batch.position() - at));
        }
      }, ClickHouseFormat.RowBinary, new InsertSettings());
    }

    private void confirm() throws IOException, InterruptedException {
      if (unconfirmed != null) {
        try {
          unconfirmed.get().close();
        } catch (ExecutionException e) {
          throw new IOException("store in " + table, e);
        }
        unconfirmed = null;
      }
    }

    @Override
    public void flush(boolean endOfInput) throws IOException, InterruptedException {
      send();
      confirm();
    }

    @Override
    public void close() {
      client.close();
    }
  }
}
