package transsafe.bench;

import java.nio.ByteBuffer;

/** A reading on its way from the decoder to its person. Acceleration is already reduced to one value. */
final class Reading {
  static final byte HR = 0;
  static final byte EDA = 1;
  static final byte SKIN_TEMP = 2;
  static final byte ACC = 3;
  static final byte RR = 4;
  static final int MAX_VALUES = 255;

  int person;
  byte type;
  /** Of the first value, in Unix milliseconds. */
  long time;
  /** Milliseconds between values. Beats follow each other by their own lengths. */
  float period;
  int count;
  float[] values = new float[4];

  // What the gateway sent, for storing. Only the decoder's own reading has it, and it never crosses the shuffle.
  String gateway;
  byte[] device;
  float rate;
  int rawCount;
  float[] raw = new float[128];

  void resize(int size) {
    count = size;
    if (values.length < size) {
      values = new float[size];
    }
  }

  byte[] toBytes() {
    ByteBuffer out = ByteBuffer.allocate(18 + 4 * count);
    out.putInt(person).put(type).putLong(time).putFloat(period).put((byte) count);
    for (int i = 0; i < count; i++) {
      out.putFloat(values[i]);
    }
    return out.array();
  }

  Reading read(ByteBuffer in) {
    person = in.getInt();
    type = in.get();
    time = in.getLong();
    period = in.getFloat();
    resize(Byte.toUnsignedInt(in.get()));
    for (int i = 0; i < count; i++) {
      values[i] = in.getFloat();
    }
    return this;
  }
}
