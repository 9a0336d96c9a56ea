// Keeps readings on the phone until the service has them, and sends them oldest first.

import * as api from "./api.js";
import { pause } from "./view.js";

const name = "transsafe-outbox";
/** What is older than this is dropped. With acceleration, that is about 20 MB. */
const keptFor = 12 * 3_600_000;
/** The service takes 64 KiB in one request. */
const largestBody = 60_000;
const batchesAtOnce = 100;

/** Fires "change" when the number of waiting batches may have changed, and "refused" with the service's message if it will take no more. */
export const events = new EventTarget();

/** @type {Promise<IDBDatabase> | undefined} */
let database;
/** Ends the sender's pause. */
let wake = new AbortController();

/**
 * @template T
 * @param {IDBRequest<T>} request
 * @returns {Promise<T>}
 */
const outcome = (request) =>
  new Promise((resolve, reject) => Object.assign(request, { onsuccess: () => resolve(request.result), onerror: () => reject(request.error) }));

/** @typedef {{time: number, lines: string}} Batch */

async function batches() {
  if (!database) {
    const request = indexedDB.open(name, 1);
    request.onupgradeneeded = () => request.result.createObjectStore("batches", { keyPath: "time" });
    database = outcome(request);
  }
  return (await database).transaction("batches", "readwrite").objectStore("batches");
}

/**
 * @param {object[]} readings of a few seconds
 * @param {number} time that of the last, and later with each call
 */
export async function add(readings, time) {
  const store = await batches();
  store.delete(IDBKeyRange.upperBound(time - keptFor));
  await outcome(store.put({ time, lines: readings.map((reading) => `${JSON.stringify(reading)}\n`).join("") }));
  wake.abort();
}

export async function clear() {
  await outcome((await batches()).clear());
  events.dispatchEvent(new Event("change"));
}

/** Returns the time of the oldest batch that waits, if one does. */
export async function oldest() {
  return /** @type {number | undefined} */ ((await outcome((await batches()).getAllKeys(null, 1)))[0]);
}

/**
 * Sends one request's worth, and says whether there was any. A batch that is sent twice does no harm.
 * @param {number} now
 */
async function sendSome(now) {
  const store = await batches();
  store.delete(IDBKeyRange.upperBound(now - keptFor));
  /** @type {Batch[]} */
  const waiting = await outcome(store.getAll(null, batchesAtOnce));
  let size = 0;
  const some = waiting.filter(({ lines }, i) => (size += lines.length) <= largestBody || i === 0);
  if (some.length === 0) return false;
  try {
    await api.sendReadings(some.map(({ lines }) => lines).join(""));
  } catch (error) {
    const { status, message } = /** @type {api.Failure} */ (error);
    if (status === 404 || status === 409) events.dispatchEvent(new CustomEvent("refused", { detail: message }));
    if (status !== 400 && status !== 413) throw error; // Those would be refused again, and hold up the rest.
  }
  const sent = await batches();
  await Promise.all(some.map(({ time }) => outcome(sent.delete(time))));
  return true;
}

/**
 * Sends until the signal ends.
 * @param {() => number} clock that of the readings
 * @param {AbortSignal} signal
 */
export async function send(clock, signal) {
  while (!signal.aborted) {
    wake = new AbortController();
    const more = await sendSome(clock()).catch(() => null);
    events.dispatchEvent(new Event("change"));
    if (!more) await pause(3000, more === null ? signal : AbortSignal.any([signal, wake.signal]));
  }
}
