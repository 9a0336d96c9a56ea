// The phone's own acceleration, by which the rules tell exercise from strain.

const key = "transsafe.motion";
/** Sensors report at uneven times, so their values are averaged into this many samples a second. */
const rate = 16;
const step = 1000 / rate;
/** A gap of up to so many samples is bridged with the last one. */
const bridged = 3;

export const hasMotion = () => "DeviceMotionEvent" in window;
export const wantsMotion = () => localStorage.getItem(key) === "true";

/** @param {boolean} wanted */
export async function allowMotion(wanted) {
  const sensor = /** @type {{requestPermission?: () => Promise<string>}} */ (DeviceMotionEvent);
  if (wanted && (await sensor.requestPermission?.()) === "denied") throw new Error("The browser does not allow this site to use motion sensors.");
  localStorage.setItem(key, String(wanted));
}

/**
 * Gives a reading for each second of acceleration, while the wearer allows it and until the signal ends.
 * @param {() => number} clock
 * @param {(reading: import("./heartrate.js").Reading) => void} give
 * @param {AbortSignal} signal
 */
export function followMotion(clock, give, signal) {
  let [slot, first, count] = [0, 0, 0];
  let sum = [0, 0, 0];
  /** @type {number[]} */
  let values = [];
  const flush = () => {
    if (values.length > 0) give({ type: "acc", unit: "m/s2", time: first * step, rate, values });
    values = [];
  };
  /** @param {number} next the slot that follows the one which is now full */
  const close = (next) => {
    const mean = sum.map((axis) => Math.round((axis / count) * 100) / 100);
    const unbroken = next > slot && next - slot <= bridged + 1;
    for (let at = slot; at < (unbroken ? next : slot + 1); at++) {
      if (values.length === 0) first = at;
      if (values.push(...mean) === 3 * rate) flush();
    }
    if (!unbroken) flush();
    [sum, count] = [[0, 0, 0], 0];
  };
  /** @param {DeviceMotionEvent} event */
  const sense = ({ accelerationIncludingGravity: a }) => {
    if (!wantsMotion() || !a || a.x === null || a.y === null || a.z === null) return;
    const now = Math.floor(clock() / step);
    if (count > 0 && now !== slot) close(now);
    [slot, count, sum] = [now, count + 1, [sum[0] + a.x, sum[1] + a.y, sum[2] + a.z]];
  };
  addEventListener("devicemotion", sense, { signal });
}
