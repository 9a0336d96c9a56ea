// Makes the phone a gateway: keeps a Bluetooth strap connected, and hands its readings to the outbox.

import * as api from "./api.js";
import { keepAwakeUntil } from "./awake.js";
import { Heart, decode, onSkin } from "./heartrate.js";
import { followMotion } from "./motion.js";
import * as outbox from "./outbox.js";
import { pause, toast } from "./view.js";

/**
 * The parts of Web Bluetooth that are used here.
 * @typedef {EventTarget & {value: DataView, startNotifications(): Promise<unknown>, readValue(): Promise<DataView>}} Characteristic
 * @typedef {{getCharacteristic(name: string): Promise<Characteristic>}} Service
 * @typedef {{connect(): Promise<unknown>, disconnect(): void, getPrimaryService(name: string): Promise<Service>}} Server
 * @typedef {EventTarget & {id: string, name?: string, gatt: Server}} Device
 * @typedef {{requestDevice(options: object): Promise<Device>, getDevices?(): Promise<Device[]>}} Bluetooth
 */
/**
 * @typedef {object} Pairing
 * @property {string} wearable its identifier in the service
 * @property {string} id the browser's for the strap, or empty once the wearer has disconnected it
 * @property {string} name
 * @property {number} skew how far the service's clock is ahead of the phone's
 */
/** Only the wearer can connect a strap that is "off" by their wish, or "parted" by a reload.
 * @typedef {"none" | "off" | "parted" | "connecting" | "lost" | "off_skin" | "measuring"} Link */

const key = "transsafe.strap";
const batchSpan = 3000;
/** A strap notifies about once a second, so a connection that is silent for this long is made anew. */
const silence = 20_000;
const batteryInterval = 10 * 60_000;
/** The service's clock is known only to a second or two, so readings follow it only when it is further off than this. */
const tolerance = 5000;

const bluetooth = () => /** @type {{bluetooth?: Bluetooth}} */ (navigator).bluetooth;

/** Fires "change" with each change to the status, and "stopped" with the reason if the service takes no more readings. */
export const events = new EventTarget();
/** @type {{link: Link, pulse: number | null, battery: number | null}} */
export const status = { link: "none", pulse: null, battery: null };

/** @returns {Pairing | null} */
export const pairing = () => JSON.parse(localStorage.getItem(key) ?? "null");

let running = new AbortController();

/** @param {Partial<typeof status>} change */
function report(change) {
  Object.assign(status, change);
  events.dispatchEvent(new Event("change"));
}

/** Says why this browser cannot connect a strap, and what can. It is empty if it can. */
export function obstacle() {
  if (bluetooth()) return "";
  if (!isSecureContext) return "A browser allows Bluetooth only over HTTPS. Ask your administrator for this app’s https address.";
  return "This browser has no Web Bluetooth. Chrome or Edge has it on Android, Windows and macOS; Safari and Firefox do not. A wearable that sends to a gateway works with any browser.";
}

/** Lets the wearer choose a strap, and claims it. It must follow a touch, and says whether one was chosen. */
export async function pair() {
  let device;
  try {
    device = await /** @type {Bluetooth} */ (bluetooth()).requestDevice({ filters: [{ services: ["heart_rate"] }], optionalServices: ["battery_service"] });
  } catch (error) {
    if (/** @type {Error} */ (error).name !== "NotFoundError") throw error;
    toast("No strap was chosen. Switch Bluetooth on, wear the strap with damp contacts, and close other apps that use it.");
    return false;
  }
  const { DeviceIdentifier } = await api.claimStrap();
  localStorage.setItem(key, JSON.stringify({ wearable: DeviceIdentifier, id: device.id, name: device.name || "Your strap", skew: 0 }));
  followClock();
  run(device);
  return true;
}

/** Takes up the pairing of an earlier visit. Not every browser lets a page find its strap again without a touch. */
export async function resume() {
  const paired = pairing();
  if (!paired) return;
  const signal = run();
  const known = (await bluetooth()?.getDevices?.().catch(() => [])) ?? [];
  const device = known.find(({ id }) => id === paired.id);
  if (!signal.aborted && device) run(device);
  else if (!signal.aborted) report({ link: paired.id ? "parted" : "off" });
}

/** Disconnects the strap. What it has measured is still sent. */
export function disconnect() {
  localStorage.setItem(key, JSON.stringify({ ...pairing(), id: "" }));
  run();
  report({ link: "off", pulse: null, battery: null });
}

/** Disconnects the strap, and deletes the pairing and all readings that wait. */
export async function forget() {
  running.abort();
  const paired = pairing();
  localStorage.removeItem(key);
  report({ link: "none", pulse: null, battery: null });
  if (paired) await outbox.clear();
}

function followClock() {
  const [paired, skew] = [pairing(), api.now() - Date.now()];
  if (paired && Math.abs(skew - paired.skew) > tolerance) localStorage.setItem(key, JSON.stringify({ ...paired, skew }));
}

const clock = () => Date.now() + (pairing()?.skew ?? 0);

/** @param {Device} [device] without one, only what waits is sent */
function run(device) {
  running.abort();
  const { signal } = (running = new AbortController());
  outbox.send(clock, signal);
  if (device) stayConnected(device, signal);
  return signal;
}

/**
 * @param {Device} device
 * @param {AbortSignal} signal
 */
async function stayConnected(device, signal) {
  report({ link: "connecting", pulse: null, battery: null });
  keepAwakeUntil(signal); // A phone may stop a page whose screen is off.
  const collector = collect(signal);
  signal.addEventListener("abort", () => device.gatt.disconnect());
  for (let failures = 0; !signal.aborted; failures++) {
    if (await listen(device, collector.take, signal)) failures = 0;
    if (signal.aborted) return;
    device.gatt.disconnect();
    collector.interrupt();
    report({ link: "lost", pulse: null });
    await pause(Math.min(1000 * 2 ** failures, 10_000), signal);
  }
}

/**
 * Makes one connection and lasts as long as that does. It says whether anything was measured.
 * @param {Device} device
 * @param {(value: DataView) => void} take
 * @param {AbortSignal} outer
 */
async function listen(device, take, outer) {
  const connection = new AbortController();
  const signal = AbortSignal.any([outer, connection.signal]);
  const end = () => connection.abort();
  let watchdog = setTimeout(end, silence);
  let heard = false;
  const subscribe = async () => {
    await device.gatt.connect();
    device.addEventListener("gattserverdisconnected", end, { signal });
    const measurements = await (await device.gatt.getPrimaryService("heart_rate")).getCharacteristic("heart_rate_measurement");
    const hear = () => {
      heard = true;
      clearTimeout(watchdog);
      watchdog = setTimeout(end, silence);
      take(measurements.value);
    };
    measurements.addEventListener("characteristicvaluechanged", hear, { signal });
    await measurements.startNotifications();
    watchBattery(device, signal).catch(() => {}); // A strap need not have a battery service.
  };
  subscribe().catch(end);
  await new Promise((resolve) => signal.addEventListener("abort", resolve));
  clearTimeout(watchdog);
  return heard;
}

/**
 * @param {Device} device
 * @param {AbortSignal} signal
 */
async function watchBattery(device, signal) {
  const level = await (await device.gatt.getPrimaryService("battery_service")).getCharacteristic("battery_level");
  while (!signal.aborted) {
    report({ battery: (await level.readValue()).getUint8(0) });
    await pause(batteryInterval, signal);
  }
}

/**
 * Gathers readings into batches. Measurements end a batch, since timers run late in the background.
 * @param {AbortSignal} signal
 */
function collect(signal) {
  const heart = new Heart();
  /** @type {import("./heartrate.js").Reading[]} */
  let readings = [];
  let flushed = 0;
  const flush = () => {
    const device = pairing()?.wearable;
    flushed = clock();
    if (device && readings.length > 0) {
      outbox.add(readings.map((reading) => ({ device, ...reading })), flushed).catch(() => toast("Readings are being lost: this phone cannot store them."));
    }
    readings = [];
  };
  // Without a pulse, acceleration would only hide that the strap is silent.
  followMotion(clock, (reading) => status.link === "measuring" && readings.push(reading), signal);
  addEventListener("pagehide", flush, { signal });
  return {
    /** @param {DataView} value */
    take(value) {
      const [measurement, now] = [decode(value), clock()];
      if (!measurement) return heart.interrupt();
      readings.push(...heart.readings(measurement, now));
      report(onSkin(measurement) ? { link: "measuring", pulse: measurement.pulse } : { link: "off_skin", pulse: null });
      if (Math.abs(now - flushed) >= batchSpan) flush();
    },
    interrupt() {
      heart.interrupt();
      flush();
    },
  };
}

api.events.addEventListener("reached", followClock);
api.events.addEventListener("erased", forget);
outbox.events.addEventListener("refused", (event) => {
  forget();
  events.dispatchEvent(new CustomEvent("stopped", { detail: /** @type {CustomEvent} */ (event).detail }));
});
