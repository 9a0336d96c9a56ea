// Turns a strap's Heart Rate Measurements (Bluetooth characteristic 0x2A37) into readings.

/**
 * @typedef {object} Measurement
 * @property {number} pulse in bpm
 * @property {boolean | null} contact with the skin, or null if the strap cannot tell
 * @property {number[]} beats the intervals since the last measurement, oldest first, in 1/1024 s
 */
/** @typedef {{type: string, unit: string, time: number, value?: number, values?: number[], rate?: number}} Reading */

const flag = { widePulse: 0x01, contactDetected: 0x02, contactSupported: 0x04, energy: 0x08, beats: 0x10 };

/**
 * Returns null for a value that ends before a field that its flags announce. Reserved flags are ignored.
 * @param {DataView} value the flags, the pulse, then perhaps the energy and the intervals, all little-endian
 * @returns {Measurement | null}
 */
export function decode(value) {
  const flags = value.byteLength > 0 ? value.getUint8(0) : 0;
  let at = (flags & flag.widePulse ? 3 : 2) + (flags & flag.energy ? 2 : 0);
  if (value.byteLength < at) return null;
  const beats = [];
  for (; flags & flag.beats && at + 2 <= value.byteLength; at += 2) beats.push(value.getUint16(at, true));
  return {
    pulse: flags & flag.widePulse ? value.getUint16(1, true) : value.getUint8(1),
    contact: flags & flag.contactSupported ? Boolean(flags & flag.contactDetected) : null,
    beats,
  };
}

/**
 * A strap that cannot tell its contact gives a pulse of 0 when it finds none.
 * @param {Measurement} measurement
 */
export const onSkin = ({ contact, pulse }) => contact !== false && pulse > 0;

/** How far, in ms, the sum of the intervals may be from the clock before the beats count as interrupted. */
const drift = 3000;
/** A beat that starts this long after the last one's end is not taken by the service as the next. */
const breach = 250;

/** @param {number} interval in 1/1024 s */
const milliseconds = (interval) => (interval * 1000) / 1024;

/** Dates beats. A measurement has no time, and comes up to a second after its last beat, so each beat follows the one before. */
export class Heart {
  #end = -Infinity;
  #unbroken = false;

  /** Says that beats may have been lost. */
  interrupt() {
    this.#unbroken = false;
  }

  /**
   * @param {Measurement} measurement
   * @param {number} now
   * @returns {Reading[]}
   */
  readings(measurement, now) {
    if (!onSkin(measurement)) {
      this.interrupt();
      return [];
    }
    return [{ type: "hr", unit: "bpm", time: now, value: measurement.pulse }, ...this.#beats(measurement.beats, now)];
  }

  /**
   * @param {number[]} values
   * @param {number} now
   * @returns {Reading[]}
   */
  #beats(values, now) {
    if (values.length === 0) return [];
    if (this.#end > now + 10 * drift) this.#end = -Infinity; // The clock was set back.
    const span = milliseconds(values.reduce((sum, value) => sum + value));
    const follows = this.#unbroken && this.#end + span > now - drift;
    const start = follows ? this.#end : Math.max(now - span, this.#end + breach);
    // Measurements that were held up come all at once. Their beats are dropped rather than dated in the future.
    this.#unbroken = start + span <= now + drift;
    if (!this.#unbroken) return [];
    this.#end = start + span;
    return [{ type: "rr", unit: "1/1024s", time: Math.round(start + milliseconds(values[0])), values }];
  }
}
