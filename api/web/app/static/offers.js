// Receives the interventions that the service offers, and holds the one that waits for an answer. The notice that
// monitoring has stopped comes the same way.

import * as api from "./api.js";
import { pause } from "./view.js";

/** The server sends a comment every 15 s, so a stream that is silent for longer is dead, or held back by a proxy. */
const silence = 20_000;
const pollInterval = 3000;
/** After a stream that gave nothing, polls take over for this many turns. */
const pollTurns = 20;
/** The InterventionType that no pause holds back. */
const assistance = 6;

/**
 * Fires "change" when another offer waits, or none, and when a pause begins or ends; "monitoring" when the notice comes,
 * changes or goes; and "heard" or "unheard" with each sign of whether offers can arrive.
 */
export const events = new EventTarget();

/** @type {api.Offer | null} */
let offer = null;
let lastId = "";
let expiry = 0;
/** @type {string | null} */
let pauseEnd = null;
/** @type {api.Notice | null} */
let stop = null;

export const stopped = () => stop;
export const waiting = () => (!pauseEnd || offer?.InterventionType === assistance ? offer : null);
export const pausedUntil = () => pauseEnd;

/** @param {string | null} until as the service last gave it */
export function setPause(until) {
  if (until === pauseEnd) return;
  pauseEnd = until;
  hold(offer);
}

/** @param {api.Notice | null} notice */
function setStopped(notice) {
  if (notice?.Message === stop?.Message) return;
  stop = notice;
  events.dispatchEvent(new Event("monitoring"));
}

/** @param {api.Offer | null} next */
function hold(next) {
  offer = next;
  events.dispatchEvent(new Event("change"));
}

/**
 * An id starts with the time of its window, and polls repeat what is pending, so only a later one is news.
 * @param {api.Offer} arrived
 */
function receive(arrived) {
  if (parseInt(arrived.Id) <= parseInt(lastId)) return;
  lastId = arrived.Id;
  if (arrived.InterventionType !== assistance) pauseEnd = null; // It was ended elsewhere, or the offer would not have come.
  hold(expired(arrived) ? offer : arrived);
}

/** @param {api.Offer} which */
const expired = (which) => Date.parse(which.Expires) <= api.now();

function dropExpired() {
  if (offer && expired(offer)) hold(null);
  if (pauseEnd && Date.parse(pauseEnd) <= api.now()) setPause(null);
}

/**
 * Takes the waiting offer off the screen. It is acknowledged only now, so that one which nobody saw comes again
 * when the app is next opened.
 * @param {"ack" | "decline"} how
 */
export function answer(how) {
  if (offer) api.answer(offer, how).catch(() => {}); // Unacknowledged, it merely expires.
  hold(null);
}

/**
 * Receives offers until the signal ends.
 * @param {AbortSignal} signal
 */
export async function follow(signal) {
  lastId = "";
  pauseEnd = null;
  hold(null);
  setStopped(null);
  clearInterval(expiry);
  expiry = setInterval(dropExpired, 1000);
  while (!signal.aborted) {
    const worked = await stream(signal);
    for (let turn = 0; turn < (worked ? 1 : pollTurns) && !signal.aborted; turn++) {
      const pending = await api.pendingOffers().catch(() => null);
      if (signal.aborted) return;
      events.dispatchEvent(new Event(pending ? "heard" : "unheard"));
      pending?.data.forEach(receive);
      if (pending) setStopped(pending.notices?.find(({ Kind }) => Kind === "monitoring_stopped") ?? null);
      await pause(pollInterval, signal);
    }
  }
}

/**
 * Reads server-sent events until the stream ends, and says whether anything came. EventSource cannot send a token.
 * @param {AbortSignal} signal
 */
async function stream(signal) {
  const connection = new AbortController();
  const close = () => connection.abort();
  signal.addEventListener("abort", close);
  let watchdog = setTimeout(close, silence);
  let worked = false;
  try {
    const response = await api.request("GET", "notifications/stream?monitoring=true", {
      signal: connection.signal,
      headers: lastId ? { "Last-Event-ID": lastId } : {},
    });
    const reader = /** @type {ReadableStream} */ (response.body).pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", name = "", chunk; !(chunk = await reader.read()).done; ) {
      worked = true;
      events.dispatchEvent(new Event("heard"));
      clearTimeout(watchdog);
      watchdog = setTimeout(close, silence);
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines) {
        if (line === "" || line.startsWith("event:")) name = line.slice("event:".length).trim();
        if (line.startsWith("data:")) (name === "monitoring" ? setStopped : receive)(JSON.parse(line.slice("data:".length)));
      }
    }
  } catch {
    // However a stream ends, polls bridge the time until the next.
  }
  clearTimeout(watchdog);
  signal.removeEventListener("abort", close);
  return worked;
}
