// Keeps the screen on during an exercise and while a strap is connected, or always if the user wants that. A browser ends the lock whenever the app is out of view.

const key = "transsafe.awake";

/** @type {WakeLockSentinel | undefined} */
let lock;

export const wantsAwake = () => localStorage.getItem(key) === "true";

/** @param {boolean} [wanted] by default, as before */
export async function keepAwake(wanted = wantsAwake()) {
  localStorage.setItem(key, String(wanted));
  await lock?.release();
  lock = wanted && !document.hidden ? await navigator.wakeLock?.request().catch(() => undefined) : undefined;
}

/** @param {AbortSignal} signal of an exercise or a strap's connection, during which nobody should have to touch the screen */
export function keepAwakeUntil(signal) {
  const hold = async () => {
    const brief = await navigator.wakeLock?.request().catch(() => undefined);
    if (signal.aborted) brief?.release();
    else signal.addEventListener("abort", () => brief?.release());
  };
  document.addEventListener("visibilitychange", () => document.hidden || hold(), { signal });
  hold();
}

document.addEventListener("visibilitychange", () => keepAwake());
