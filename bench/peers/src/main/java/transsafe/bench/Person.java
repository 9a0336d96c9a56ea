package transsafe.bench;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.function.Consumer;

/**
 * One person's state, the same on both peers: a ring of 10-second panes, six of which make a window.
 * A window closes when the person's newest sample is the allowance past its end, so no timers are needed.
 */
final class Person {
  private static final int STEP = 10_000;
  private static final int ALLOWANCE = 5_000;
  private static final int WINDOW_PANES = 6;
  private static final int RING = 8;
  /** How far a beat may be from where the one before puts it, and still be adjacent. */
  private static final int FIT = 150;

  // A pane starts with these sums for each type.
  private static final int N = 0;
  private static final int SUM = 1;
  private static final int SUM_T = 2;
  private static final int SUM_TT = 3;
  private static final int SUM_TV = 4;
  private static final int SUMS = 5;
  private static final int SQUARES = SUMS * (Reading.RR + 1);
  private static final int RESPONSES = SQUARES + 1;
  /** Sums over the steps between adjacent beats. The step into the pane is kept apart, as a window's first has none. */
  private static final int INNER = RESPONSES + 1;
  private static final int ENTERING = INNER + 3;
  private static final int PANE = ENTERING + 3;

  static final int BYTES = 2 * Long.BYTES + (5 + RING * PANE) * Float.BYTES;

  private final float[] panes = new float[RING * PANE];
  /** The number of the pane that ends the next window, and 0 before the first sample. */
  private long closing;
  private long lastBeatAt;
  private float lastBeat;
  private float lastConductance;
  private float trough;
  private float usualPulse;
  private float usualConductance;

  /** Takes a reading, and gives the windows that it closes as rows of the table windows, in RowBinary. */
  void add(Reading reading, Consumer<byte[]> emit) {
    long at = reading.time;
    for (int i = 0; i < reading.count; i++) {
      float value = reading.values[i];
      if (i > 0) {
        at = reading.type == Reading.RR ? at + Math.round(value) : reading.time + Math.round(i * reading.period);
      }
      if (closing == 0) {
        closing = (at + STEP - 1) / STEP + WINDOW_PANES - 1;
      }
      while (at - ALLOWANCE >= (closing + 1) * STEP) {
        emit.accept(close(reading.person));
      }
      if (at / STEP > closing - WINDOW_PANES) {
        addSample(reading.type, at, value);
      }
    }
  }

  private static int paneOf(long number) {
    return (int) (number & (RING - 1)) * PANE;
  }

  /** Sums are taken from a typical value, so that floats keep enough digits. */
  private static float origin(int type) {
    return type == Reading.RR ? 850 : type == Reading.SKIN_TEMP ? 33 : 0;
  }

  private void addSample(byte type, long at, float value) {
    int pane = paneOf(at / STEP);
    int sums = pane + SUMS * type;
    float t = at % STEP / 1000f;
    float v = value - origin(type);
    panes[sums + N]++;
    panes[sums + SUM] += v;
    panes[sums + SUM_T] += t;
    panes[sums + SUM_TT] += t * t;
    panes[sums + SUM_TV] += t * v;
    if (type == Reading.RR) {
      panes[pane + SQUARES] += v * v;
      if (Math.abs(at - lastBeatAt - value) <= FIT) {
        int steps = pane + (lastBeatAt / STEP == at / STEP ? INNER : ENTERING);
        float step = value - lastBeat;
        panes[steps]++;
        panes[steps + 1] += step * step;
        panes[steps + 2] += Math.abs(step) > 50 ? 1 : 0;
      }
      lastBeatAt = at;
      lastBeat = value;
    } else if (type == Reading.EDA) {
      if (value <= lastConductance || lastConductance == 0) {
        panes[pane + RESPONSES] += lastConductance - trough >= 0.05f ? 1 : 0;
        trough = value;
      }
      lastConductance = value;
    }
  }

  /** Adds up the window's panes, with times in seconds from its start. */
  private double[] total() {
    double[] total = new double[PANE];
    for (int i = 0; i < WINDOW_PANES; i++) {
      int pane = paneOf(closing - WINDOW_PANES + 1 + i);
      for (int field = 0; field < ENTERING; field++) {
        total[field] += panes[pane + field];
      }
      for (int field = 0; field < 3 && i > 0; field++) {
        total[INNER + field] += panes[pane + ENTERING + field];
      }
      double shift = i * STEP / 1000.0;
      for (int sums = 0; sums < SQUARES; sums += SUMS) {
        double n = panes[pane + sums + N];
        total[sums + SUM_T] += shift * n;
        total[sums + SUM_TT] += 2 * shift * panes[pane + sums + SUM_T] + shift * shift * n;
        total[sums + SUM_TV] += shift * panes[pane + sums + SUM];
      }
    }
    return total;
  }

  private static float mean(double[] total, int type) {
    return (float) (origin(type) + total[SUMS * type + SUM] / total[SUMS * type + N]);
  }

  private static float slope(double[] total, int type) {
    int s = SUMS * type;
    double spread = total[s + N] * total[s + SUM_TT] - total[s + SUM_T] * total[s + SUM_T];
    return (float) (60 * (total[s + N] * total[s + SUM_TV] - total[s + SUM_T] * total[s + SUM]) / spread);
  }

  private byte[] close(int person) {
    double[] total = total();
    int first = paneOf(closing - WINDOW_PANES + 1);
    Arrays.fill(panes, first, first + PANE, 0);
    closing++;

    double beats = total[SUMS * Reading.RR + N];
    double beatSum = total[SUMS * Reading.RR + SUM];
    float pulse = mean(total, Reading.HR);
    float conductance = mean(total, Reading.EDA);
    return ByteBuffer.allocate(64)
        .order(ByteOrder.LITTLE_ENDIAN)
        .putInt(person)
        .putLong(closing * STEP)
        .putFloat(pulse)
        .putFloat(conductance)
        .putFloat(mean(total, Reading.SKIN_TEMP))
        .putFloat(mean(total, Reading.RR))
        .putFloat((float) Math.sqrt(total[INNER + 1] / total[INNER]))
        .putFloat(beats < 2 ? Float.NaN : (float) Math.sqrt((total[SQUARES] - beatSum * beatSum / beats) / (beats - 1)))
        .putFloat(total[INNER] == 0 ? Float.NaN : (float) (100 * total[INNER + 2] / (total[INNER] + 1)))
        .putFloat(slope(total, Reading.HR))
        .putFloat(slope(total, Reading.EDA))
        .putFloat(slope(total, Reading.SKIN_TEMP))
        .putFloat((float) total[RESPONSES])
        .putFloat(mean(total, Reading.ACC))
        .putFloat(level(pulse, conductance))
        .array();
  }

  /** A linear level against baselines that follow the person slowly. */
  private float level(float pulse, float conductance) {
    float level = 5;
    if (pulse > 0) {
      usualPulse = usualPulse == 0 ? pulse : usualPulse + (pulse - usualPulse) / 180;
      level += 0.07f * (pulse - usualPulse);
    }
    if (conductance > 0) {
      usualConductance = usualConductance == 0 ? conductance : usualConductance + (conductance - usualConductance) / 180;
      level += 2 * (conductance / usualConductance - 1);
    }
    return Math.max(1, Math.min(10, level));
  }

  byte[] toBytes() {
    ByteBuffer out = ByteBuffer.allocate(BYTES).putLong(closing).putLong(lastBeatAt);
    out.asFloatBuffer().put(lastBeat).put(lastConductance).put(trough).put(usualPulse).put(usualConductance).put(panes);
    return out.array();
  }

  static Person of(byte[] bytes) {
    ByteBuffer in = ByteBuffer.wrap(bytes);
    Person person = new Person();
    person.closing = in.getLong();
    person.lastBeatAt = in.getLong();
    person.lastBeat = in.getFloat();
    person.lastConductance = in.getFloat();
    person.trough = in.getFloat();
    person.usualPulse = in.getFloat();
    person.usualConductance = in.getFloat();
    in.asFloatBuffer().get(person.panes);
    return person;
  }
}
