package transsafe.bench;

import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Future;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichFlatMapFunction;
import org.apache.flink.api.common.serialization.DeserializationSchema;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.PrimitiveArrayTypeInfo;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.connector.kafka.source.reader.deserializer.KafkaRecordDeserializationSchema;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.Collector;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;

/** The job on Flink's DataStream API, in one JVM: state on the heap, checkpoints in files, at-least-once sinks. */
public final class FlinkJob {
  private FlinkJob() {}

  /** Runs each {@link Job} that the harness orders. */
  public static void main(String[] args) {
    Job.serve(FlinkJob::run);
  }

  private static void run(Job job) throws Exception {
    String windows = job.windows();
    KafkaSource<Reading> source = KafkaSource.<Reading>builder()
        .setBootstrapServers(job.brokers())
        .setTopics(job.readings())
        .setGroupId(windows)
        .setStartingOffsets(OffsetsInitializer.earliest())
        .setBounded(OffsetsInitializer.latest())
        .setProperty("max.poll.records", Integer.toString(Job.POLL))
        .setProperty("receive.buffer.bytes", "-1")
        .setProperty("register.consumer.metrics", "false")
        .setProperty("enable.metrics.push", "false")
        .setDeserializer(new Decode(job))
        .build();
    KafkaSink<byte[]> sink = KafkaSink.<byte[]>builder()
        .setBootstrapServers(job.brokers())
        .setDeliveryGuarantee(DeliveryGuarantee.AT_LEAST_ONCE)
        .setProperty("linger.ms", "100")
        .setProperty("batch.size", Integer.toString(256 << 10))
        .setProperty("buffer.memory", Integer.toString(8 << 20))
        .setProperty("register.producer.metrics", "false")
        .setProperty("enable.metrics.push", "false")
        .setRecordSerializer((window, context, timestamp) -> new ProducerRecord<>(windows, window))
        .build();

    StreamExecutionEnvironment env = StreamExecutionEnvironment.createLocalEnvironment(1, settings(job));
    DataStream<Reading> readings = env.fromSource(source, WatermarkStrategy.noWatermarks(), "readings");
    DataStream<byte[]> scored = readings
        .keyBy(reading -> reading.person, Types.INT)
        .flatMap(new Score(), PrimitiveArrayTypeInfo.BYTE_PRIMITIVE_ARRAY_TYPE_INFO);
    scored.sinkTo(sink);
    if (job.stores()) {
      // Both are chained to what feeds them, so raw samples are neither copied nor shuffled.
      readings.sinkTo(ClickHouseSink.forReadings(job));
      scored.sinkTo(ClickHouseSink.forWindows(job));
    }
    Future<?> result = env.executeAsync().getJobExecutionResult();
    job.follow(result::isDone);
    result.get();
  }

  private static Configuration settings(Job job) {
    Map<String, String> settings = new HashMap<>();
    settings.put("state.backend.type", "hashmap");
    settings.put("execution.checkpointing.interval", Job.CHECKPOINT_MILLIS + " ms");
    settings.put("execution.checkpointing.dir", Path.of(job.dir()).toUri().toString());
    settings.put("restart-strategy.type", "none");
    settings.put("pipeline.object-reuse", "true");
    settings.put("pipeline.auto-watermark-interval", "0");
    // Nothing here uses managed memory, and two tasks need few network buffers.
    settings.put("taskmanager.memory.managed.size", "0");
    settings.put("taskmanager.memory.network.min", "4 mb");
    settings.put("taskmanager.memory.network.max", "4 mb");
    settings.put("taskmanager.memory.segment-size", "128 kb");
    settings.put("rest.bind-address", "127.0.0.1");
    settings.put("jobmanager.bind-host", "127.0.0.1");
    settings.put("taskmanager.bind-host", "127.0.0.1");
    System.getProperties().forEach((key, value) -> {
      if (key.toString().startsWith("peer.")) {
        settings.put(key.toString().substring("peer.".length()), value.toString());
      }
    });
    return Configuration.fromMap(settings);
  }

  private static final class Decode implements KafkaRecordDeserializationSchema<Reading> {
    private static final long serialVersionUID = 1;
    private final Job job;
    private transient Decoder decoder;

    Decode(Job job) {
      this.job = job;
    }

    @Override
    public void open(DeserializationSchema.InitializationContext context) {
      decoder = new Decoder(job);
    }

    @Override
    public void deserialize(ConsumerRecord<byte[], byte[]> record, Collector<Reading> out) {
      Reading reading = decoder.decode(record.value());
      if (reading != null) {
        out.collect(reading);
      }
    }

    @Override
    public TypeInformation<Reading> getProducedType() {
      return new Serializers.ReadingType();
    }
  }

  private static final class Score extends RichFlatMapFunction<Reading, byte[]> {
    private static final long serialVersionUID = 1;
    private transient ValueState<Person> state;

    @Override
    public void open(OpenContext context) {
      state = getRuntimeContext().getState(new ValueStateDescriptor<>("person", new Serializers.ForPerson()));
    }

    @Override
    public void flatMap(Reading reading, Collector<byte[]> out) throws IOException {
      // The heap backend copies on access while a checkpoint is under way, so a change in place needs no update.
      Person person = state.value();
      if (person == null) {
        person = new Person();
        state.update(person);
      }
      person.add(reading, out::collect);
      Job.scored();
    }
  }
}
