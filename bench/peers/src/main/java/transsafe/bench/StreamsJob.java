package transsafe.bench;

import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.kstream.Repartitioned;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/** The job on Kafka Streams' Processor API: at least once, with an in-memory store and its changelog. */
public final class StreamsJob {
  private static final String STORE = "people";

  private StreamsJob() {}

  /** Runs each {@link Job} that the harness orders. */
  public static void main(String[] args) {
    Job.serve(StreamsJob::run);
  }

  private static void run(Job job) throws InterruptedException {
    Decoder decoder = new Decoder(job);
    StreamsBuilder builder = new StreamsBuilder();
    builder.addStateStore(
        Stores.keyValueStoreBuilder(Stores.inMemoryKeyValueStore(STORE), Serdes.Integer(), Serdes.ByteArray()));
    builder
        .stream(job.readings(), Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
        .process(() -> new Route(decoder))
        .repartition(Repartitioned.with(Serdes.Integer(), Serdes.ByteArray()))
        .process(Score::new, STORE)
        .to(job.windows(), Produced.with(Serdes.Integer(), Serdes.ByteArray()));
    KafkaStreams streams = new KafkaStreams(builder.build(), settings(job));
    streams.setStateListener((now, before) -> {
      if (now == KafkaStreams.State.ERROR) {
        Runtime.getRuntime().halt(1);
      }
    });
    streams.start();
    job.follow(() -> false);
    streams.close();
  }

  private static Properties settings(Job job) {
    Properties settings = new Properties();
    settings.put(StreamsConfig.APPLICATION_ID_CONFIG, job.windows());
    settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, job.brokers());
    settings.put(StreamsConfig.STATE_DIR_CONFIG, job.dir());
    // Score asks for the commits, once it has written its people.
    settings.put(StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, Duration.ofDays(1).toMillis());
    settings.put(StreamsConfig.MAX_TASK_IDLE_MS_CONFIG, -1);
    settings.put(StreamsConfig.ENABLE_METRICS_PUSH_CONFIG, false);
    settings.put(StreamsConfig.consumerPrefix("max.poll.records"), Job.POLL);
    settings.put("buffered.records.per.partition", 2 * Job.POLL);
    settings.put(StreamsConfig.consumerPrefix("receive.buffer.bytes"), -1);
    settings.put(StreamsConfig.producerPrefix("batch.size"), 256 << 10);
    settings.put(StreamsConfig.producerPrefix("buffer.memory"), 8 << 20);
    System.getProperties().forEach((key, value) -> {
      if (key.toString().startsWith("peer.")) {
        settings.put(key.toString().substring("peer.".length()), value);
      }
    });
    return settings;
  }

  /** Keys readings by person. */
  private static final class Route extends ContextualProcessor<byte[], byte[], Integer, byte[]> {
    private final Decoder decoder;

    Route(Decoder decoder) {
      this.decoder = decoder;
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
      Reading reading = decoder.decode(record.value());
      if (reading != null) {
        context().forward(new Record<>(reading.person, reading.toBytes(), record.timestamp()));
      }
    }
  }

  /** Keeps people as objects and writes them to the store before each commit, not for each reading. */
  private static final class Score extends ContextualProcessor<Integer, byte[], Integer, byte[]> {
    private final Map<Integer, Person> changed = new HashMap<>();
    private final Reading reading = new Reading();
    private KeyValueStore<Integer, byte[]> store;

    @Override
    public void init(ProcessorContext<Integer, byte[]> context) {
      super.init(context);
      store = context.getStateStore(STORE);
      // A commit covers all tasks, so all count their intervals from the same instant.
      context.schedule(Instant.EPOCH, Duration.ofMillis(Job.CHECKPOINT_MILLIS), PunctuationType.WALL_CLOCK_TIME, now -> {
        changed.forEach((key, person) -> store.put(key, person.toBytes()));
        changed.clear();
        context.commit();
      });
    }

    @Override
    public void process(Record<Integer, byte[]> record) {
      Person person = changed.get(record.key());
      if (person == null) {
        byte[] stored = store.get(record.key());
        person = stored == null ? new Person() : Person.of(stored);
        changed.put(record.key(), person);
      }
      person.add(reading.read(ByteBuffer.wrap(record.value())), window -> context().forward(record.withValue(window)));
      Job.scored();
    }
  }
}
