package transsafe.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.alibaba.fastjson2.JSONFactory;
import com.alibaba.fastjson2.JSONReader;
import com.alibaba.fastjson2.util.Fnv;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;

/** Reads one JSON reading with fastjson2's streaming reader, and finds whose it is. It is for one thread. */
final class Decoder {
  private static final long GATEWAY = Fnv.hashCode64("gateway");
  private static final long DEVICE = Fnv.hashCode64("device");
  private static final long TYPE = Fnv.hashCode64("type");
  private static final long TIME = Fnv.hashCode64("time");
  private static final long RATE = Fnv.hashCode64("rate");
  private static final long VALUE = Fnv.hashCode64("value");
  private static final long VALUES = Fnv.hashCode64("values");
  /** In the order of the types' numbers. */
  private static final long[] TYPES =
      Arrays.stream(new String[] {"hr", "eda", "skin_temp", "acc", "rr"}).mapToLong(Fnv::hashCode64).toArray();

  private final JSONReader.Context context = JSONFactory.createReadContext();
  /** An open hash table: a device's 64-bit hash, then its person. Looking one up makes no string. */
  private final long[] people;
  private final Reading reading = new Reading();
  /** Each person's device, or null in a job that stores nothing. */
  private final byte[][] stored;

  Decoder(Job job) {
    try {
      List<String> names = Files.readAllLines(Path.of(job.devices()));
      stored = job.stores() ? names.stream().map(name -> name.getBytes(UTF_8)).toArray(byte[][]::new) : null;
      people = new long[8 * Integer.highestOneBit(names.size())];
      for (int person = 0; person < names.size(); person++) {
        long hash = Fnv.hashCode64(names.get(person));
        int slot = slotOf(hash);
        people[slot] = hash;
        people[slot + 1] = person;
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private int slotOf(long hash) {
    int slot = (Long.hashCode(hash) << 1) & (people.length - 1);
    while (people[slot] != hash && people[slot] != 0) {
      slot = (slot + 2) & (people.length - 1);
    }
    return slot;
  }

  /** Gives a reading that is valid until the next call, or null for an unknown device or type. */
  Reading decode(byte[] json) {
    int person = -1;
    int count = 0;
    reading.type = -1;
    reading.rate = 0;
    reading.period = 0;
    reading.gateway = "";
    try (JSONReader in = JSONReader.of(json, context)) {
      in.nextIfObjectStart();
      while (!in.nextIfObjectEnd()) {
        long field = in.readFieldNameHashCode();
        if (field == DEVICE) {
          int slot = slotOf(in.readValueHashCode());
          person = people[slot] == 0 ? -1 : (int) people[slot + 1];
        } else if (field == TYPE) {
          reading.type = typeOf(in.readValueHashCode());
        } else if (field == TIME) {
          long time = in.readInt64Value();
          reading.time = time < 100_000_000_000_000L ? time : time / 1000;
        } else if (field == RATE) {
          reading.rate = in.readFloatValue();
          reading.period = 1000 / reading.rate;
        } else if (field == VALUE) {
          reading.raw[0] = in.readFloatValue();
          count = 1;
        } else if (field == VALUES) {
          count = readValues(in);
        } else if (field == GATEWAY && stored != null) {
          reading.gateway = in.readString();
        } else {
          in.skipValue();
        }
      }
    }
    boolean reduced = reading.type == Reading.ACC && count >= 3;
    if (person < 0 || reading.type < 0 || !reduced && count > Reading.MAX_VALUES) {
      return null;
    }
    reading.person = person;
    reading.device = stored == null ? null : stored[person];
    reading.rawCount = count;
    reading.resize(reduced ? 1 : count);
    if (reduced) {
      reading.values[0] = vibration(reading.raw, count / 3);
    } else {
      System.arraycopy(reading.raw, 0, reading.values, 0, count);
    }
    return reading;
  }

  private int readValues(JSONReader in) {
    int count = 0;
    float[] values = reading.raw;
    for (in.nextIfArrayStart(); !in.nextIfArrayEnd(); count++) {
      if (count == values.length) {
        values = Arrays.copyOf(values, 2 * count);
        reading.raw = values;
      }
      values[count] = in.readFloatValue();
    }
    in.nextIfComma();
    return count;
  }

  private static byte typeOf(long hash) {
    byte type = (byte) (TYPES.length - 1);
    while (type >= 0 && TYPES[type] != hash) {
      type--;
    }
    return type;
  }

  /** The root mean square distance of a packet's triples from their mean. */
  private static float vibration(float[] values, int triples) {
    double sumX = 0;
    double sumY = 0;
    double sumZ = 0;
    double squares = 0;
    for (int i = 0; i < 3 * triples; i += 3) {
      double x = values[i];
      double y = values[i + 1];
      double z = values[i + 2];
      sumX += x;
      sumY += y;
      sumZ += z;
      squares += x * x + y * y + z * z;
    }
    return (float) Math.sqrt(Math.max(0, squares - (sumX * sumX + sumY * sumY + sumZ * sumZ) / triples) / triples);
  }
}
