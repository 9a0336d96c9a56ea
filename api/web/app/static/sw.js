// Keeps the app's own files, so that it opens without a connection, and shows push messages. It never sees an answer of the API.

/** The server fills this in. @type {{version: string, files: string[]}} */
const shell = { version: "", files: [] };

const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));
const prefix = "transsafe-shell-";
const addresses = shell.files.map((file) => worker.registration.scope + file);
const patience = 3000;

worker.addEventListener("install", (event) => {
  event.waitUntil(
    caches
      .open(prefix + shell.version)
      .then((cache) => cache.addAll(addresses))
      .then(() => worker.skipWaiting()),
  );
});

worker.addEventListener("activate", (event) => event.waitUntil(replaceOlder()));

async function replaceOlder() {
  for (const name of await caches.keys()) {
    if (name.startsWith(prefix) && name !== prefix + shell.version) await caches.delete(name);
  }
  await worker.clients.claim();
}

worker.addEventListener("fetch", (event) => {
  const [address] = event.request.url.split(/[?#]/);
  if (event.request.method === "GET" && addresses.includes(address)) event.respondWith(freshOrKept(address));
});

/**
 * Prefers the server's file, so that an upgrade shows at once.
 * @param {string} address
 */
async function freshOrKept(address) {
  const fresh = await fetch(address, { signal: AbortSignal.timeout(patience) }).catch(() => null);
  return fresh?.ok ? fresh : ((await caches.match(address)) ?? fetch(address));
}

// A browser demands a notification for every message, so an offer that came too late gets a quiet one.
worker.addEventListener("push", (event) => {
  /** @type {{Kind: string, Title: string, Body: string, Expires?: string}} */
  const { Kind, Title, Body, Expires } = event.data?.json() ?? {};
  const over = Expires !== undefined && Date.parse(Expires) <= Date.now();
  const manner = over ? { body: "It has passed. You find it under History.", silent: true } : { body: Body, renotify: true, requireInteraction: true };
  event.waitUntil(worker.registration.showNotification(over ? "Help was offered" : Title, { tag: Kind, icon: "icon-192.png", ...manner }));
});

worker.addEventListener("notificationclick", (event) => {
  event.notification.close();
  event.waitUntil(showApp());
});

/** An open app is not loaded anew, which would disconnect its strap. */
async function showApp() {
  const [open] = await worker.clients.matchAll({ type: "window" });
  await (open?.focus() ?? worker.clients.openWindow(worker.registration.scope));
}
