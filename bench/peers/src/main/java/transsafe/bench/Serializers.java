package transsafe.bench;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.apache.flink.api.common.serialization.SerializerConfig;
import org.apache.flink.api.common.typeutils.SimpleTypeSerializerSnapshot;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.api.common.typeutils.TypeSerializerSnapshot;
import org.apache.flink.api.common.typeutils.base.TypeSerializerSingleton;
import org.apache.flink.api.java.typeutils.GenericTypeInfo;
import org.apache.flink.core.memory.DataInputView;
import org.apache.flink.core.memory.DataOutputView;

/** Flink serializers that write fields directly, without reflection. */
public final class Serializers {
  private Serializers() {}

  /** Has Flink send readings with {@link ForReading}. */
  static final class ReadingType extends GenericTypeInfo<Reading> {
    private static final long serialVersionUID = 1;

    ReadingType() {
      super(Reading.class);
    }

    @Override
    public TypeSerializer<Reading> createSerializer(SerializerConfig config) {
      return new ForReading();
    }
  }

  private abstract static class Mutable<T> extends TypeSerializerSingleton<T> {
    private static final long serialVersionUID = 1;

    @Override
    public boolean isImmutableType() {
      return false;
    }

    @Override
    public int getLength() {
      return -1;
    }

    @Override
    public T copy(T from, T reuse) {
      return copy(from);
    }

    @Override
    public void copy(DataInputView in, DataOutputView out) throws IOException {
      serialize(deserialize(in), out);
    }

    @Override
    public T deserialize(T reuse, DataInputView in) throws IOException {
      return deserialize(in);
    }
  }

  static final class ForReading extends Mutable<Reading> {
    private static final long serialVersionUID = 1;

    @Override
    public Reading createInstance() {
      return new Reading();
    }

    @Override
    public Reading copy(Reading from) {
      return new Reading().read(ByteBuffer.wrap(from.toBytes()));
    }

    @Override
    public void serialize(Reading reading, DataOutputView out) throws IOException {
      out.writeInt(reading.person);
      out.writeByte(reading.type);
      out.writeLong(reading.time);
      out.writeFloat(reading.period);
      out.writeByte(reading.count);
      for (int i = 0; i < reading.count; i++) {
        out.writeFloat(reading.values[i]);
      }
    }

    @Override
    public Reading deserialize(DataInputView in) throws IOException {
      Reading reading = new Reading();
      reading.person = in.readInt();
      reading.type = in.readByte();
      reading.time = in.readLong();
      reading.period = in.readFloat();
      reading.resize(in.readUnsignedByte());
      for (int i = 0; i < reading.count; i++) {
        reading.values[i] = in.readFloat();
      }
      return reading;
    }

    @Override
    public TypeSerializerSnapshot<Reading> snapshotConfiguration() {
      return new ReadingSnapshot();
    }
  }

  static final class ForPerson extends Mutable<Person> {
    private static final long serialVersionUID = 1;

    @Override
    public Person createInstance() {
      return new Person();
    }

    @Override
    public Person copy(Person from) {
      return Person.of(from.toBytes());
    }

    @Override
    public void serialize(Person person, DataOutputView out) throws IOException {
      out.write(person.toBytes());
    }

    @Override
    public Person deserialize(DataInputView in) throws IOException {
      byte[] bytes = new byte[Person.BYTES];
      in.readFully(bytes);
      return Person.of(bytes);
    }

    @Override
    public TypeSerializerSnapshot<Person> snapshotConfiguration() {
      return new PersonSnapshot();
    }
  }

  /** Names the serializer of readings in a checkpoint. */
  public static final class ReadingSnapshot extends SimpleTypeSerializerSnapshot<Reading> {
    /** Flink calls it when it restores. */
    public ReadingSnapshot() {
      super(ForReading::new);
    }
  }

  /** Names the serializer of people in a checkpoint. */
  public static final class PersonSnapshot extends SimpleTypeSerializerSnapshot<Person> {
    /** Flink calls it when it restores. */
    public PersonSnapshot() {
      super(ForPerson::new);
    }
  }
}
