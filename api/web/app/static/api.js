// The calls to the API, and the token. /api/v1/openapi.json describes every route and field.

/**
 * @typedef {{Kind: string, Message: string, Time: string, Cause?: string}} Notice
 * @typedef {{Id: number, Issuer: string, Current: boolean, Issued: string, Expires: string}} Token
 * @typedef {{id: number, server: string, issuedAt: string, valid: boolean}} Grant A token that a partner server issued.
 * @typedef {{UserName: string, Notices: Notice[] | null, PreviousLogin: string | null, RequireClaimCode: boolean,
 *   PhoneGateways: boolean, PushKey: string | null, Operator: string, Contact: string, Tokens: Token[], Grants: Grant[]}} Account
 * @typedef {{State: string, Level: number | null, Reason: string, Cause: string | null, PausedUntil?: string | null,
 *   Calibrated?: number | null}} State
 * @typedef {{Amount: string, PausedUntil: string | null}} Alerts
 * @typedef {{DetectionTime: string, Level: number, DoIntervention: boolean}} Level
 * @typedef {{DeviceIdentifier: string, DeviceType: string | null, Used: number, Sending?: boolean, LastSeen?: string | null}} Wearable
 * @typedef {{InterventionType: number, InterventionRating: number, InterventionSelected: boolean}} Preference
 * @typedef {{Id: string, InterventionType: number, InterventionReason: string, State: string, Level: number | null, Expires: string}} Offer
 * @typedef {{Start: string, End: string, Seconds: Record<string, number>}} Period
 * @typedef {{State: string, Start: string, End: string, Extreme: number}} Episode
 * @typedef {{Id: string, DetectionTime: string, InterventionType: number, Taken: string | null, Verdict: string | null,
 *   LevelBefore: number | null, LevelAfter: number | null}} PastOffer
 * @typedef {{Days: Period[], Shifts: (Period & {Episodes: Episode[]})[], Offers: PastOffer[], Missed: string[]}} History
 * @typedef {{body?: object | string, signal?: AbortSignal, headers?: Record<string, string>}} Options
 */

const tokenKey = "transsafe.token";
const timeout = 20_000;
let clockOffset = 0;
let replacingToken = false;

/**
 * Fires "session" when the app must start afresh, as after a login, and before that "left", "erased" or "expired" if that is why.
 * Each request fires "reached" or "unreachable".
 */
export const events = new EventTarget();

/** A request that failed. Its message is fit to show, and its status is 0 if there was no answer. */
export class Failure extends Error {
  /**
   * @param {number} status
   * @param {string} message
   * @param {string} [code] the reason that enrolment gives
   */
  constructor(status, message, code) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

export const loggedIn = () => localStorage.getItem(tokenKey) !== null;

/** The time by the server's clock, since a phone's may be wrong. */
export const now = () => Date.now() + clockOffset;

/** @param {string | null} token */
function setToken(token) {
  if (token) localStorage.setItem(tokenKey, token);
  else localStorage.removeItem(tokenKey);
  events.dispatchEvent(new Event("session"));
}

addEventListener("storage", (event) => {
  if (event.key === tokenKey) events.dispatchEvent(new Event("session"));
});

/**
 * Gives the answer to a request, or throws a Failure. Without a signal, it gives up after a while.
 * @param {string} method
 * @param {string} route under /api/v1/
 * @param {Options} [options] a body is sent as JSON, unless it is a form or text
 */
export async function request(method, route, { body, signal, headers } = {}) {
  const token = localStorage.getItem(tokenKey);
  const json = typeof body === "object" && !(body instanceof URLSearchParams);
  const response = await fetch(`/api/v1/${route}`, {
    method,
    body: json ? JSON.stringify(body) : /** @type {URLSearchParams | string | undefined} */ (body),
    headers: { ...(token && { Authorization: `Bearer ${token}` }), ...(json && { "Content-Type": "application/json" }), ...headers },
    signal: signal ?? AbortSignal.timeout(timeout),
    cache: "no-store",
    credentials: "omit",
  }).catch(() => {
    if (!signal) events.dispatchEvent(new Event("unreachable"));
    throw new Failure(0, "There is no connection to the service.");
  });
  clockOffset = Date.parse(response.headers.get("Date") ?? "") - Date.now() || 0;
  events.dispatchEvent(new Event("reached"));
  if (response.ok) return response;

  // The answer may be about a token that has been replaced since, or is about to be.
  if (response.status === 401 && !replacingToken && token && token === localStorage.getItem(tokenKey)) {
    events.dispatchEvent(new Event("expired"));
    setToken(null);
  }
  const fault = await response.json().catch(() => ({}));
  throw new Failure(response.status, fault.message ?? fault.error_description ?? "The service cannot answer just now.", fault.errormsg);
}

/**
 * @param {string} method
 * @param {string} route
 * @param {object} [body]
 */
const call = async (method, route, body) => (await request(method, route, { body })).json();

/** @param {string} route one whose answer is {status, data} */
const read = async (route) => (await call("GET", route)).data;

/**
 * @param {string} username
 * @param {string} password
 */
export async function logIn(username, password) {
  const { access_token: token, role } = await call("POST", "token", new URLSearchParams({ grant_type: "password", username, password }));
  if (role !== "proband") {
    await request("POST", "logout", { headers: { Authorization: `Bearer ${token}` } });
    throw new Failure(403, `This app is for people who wear a device. Staff log in at ${location.origin}.`);
  }
  setToken(token);
}

/** Forgets the token even if the service cannot be told. */
export async function logOut() {
  await call("POST", "logout").catch(() => {});
  events.dispatchEvent(new Event("left"));
  setToken(null);
}

/**
 * @param {string} OldPassword
 * @param {string} NewPassword
 */
export async function changePassword(OldPassword, NewPassword) {
  replacingToken = true;
  try {
    setToken((await call("POST", "password", { OldPassword, NewPassword })).data.access_token);
  } finally {
    replacingToken = false;
  }
}

/**
 * Gives the code of the refusal, or null if the action was done.
 * @param {"ipcheck" | "createuser" | "set_password"} action
 * @param {Record<string, string>} [fields]
 * @returns {Promise<string | null>}
 */
export async function enrol(action, fields) {
  try {
    return (await call("POST", `enrol?action=${action}`, new URLSearchParams(fields))).errormsg ?? null;
  } catch (error) {
    if (error instanceof Failure && error.code) return error.code;
    throw error;
  }
}

/**
 * Gives the levels from a time on, from all pages.
 * @param {number} from
 * @param {number} [to]
 */
export async function levels(from, to) {
  /** @type {Level[]} */
  const all = [];
  for (let query = `?f=${new Date(from).toISOString()}${to ? `&t=${new Date(to).toISOString()}` : ""}`; query; ) {
    const page = await call("GET", `stressdata${query}`);
    all.push(...page.data);
    query = page.next ? new URL(page.next).search : "";
  }
  return all;
}

/**
 * Adds the partner servers' tokens, newest first, since the account's own list lacks those that have ended.
 * @returns {Promise<Account>}
 */
export async function account() {
  const [own, access] = await Promise.all([read("account"), call("GET", "account/access")]);
  return { ...own, Grants: access.tokens };
}

/** @param {number} id */
export const revokeToken = (id) => call("DELETE", `account/tokens/${id}`);
/** @returns {Promise<State>} */
export const state = () => read("state");

/** @returns {Promise<Wearable[]>} */
export const heldWearables = () => read("device");
/** @returns {Promise<Wearable[]>} */
export const allWearables = () => call("GET", "devicelist");
/** @param {{DeviceIdentifier: string, ClaimCode: string}} claim */
export const claimWearable = (claim) => call("POST", "device", claim);
/** @param {string} identifier */
export const releaseWearable = (identifier) => call("DELETE", `device/${encodeURIComponent(identifier)}`);
/** @returns {Promise<Wearable>} */
export const claimStrap = async () => (await call("POST", "strap")).data;
/** @param {string} body readings of the strap, one a line */
export const sendReadings = (body) => request("POST", "strap/readings", { body, headers: { "Content-Type": "application/x-ndjson" } });

/** @returns {Promise<Preference[]>} */
export const preferences = () => call("GET", "intervention");
/** @param {Partial<Preference>} change */
export const setPreference = (change) => call("PUT", "intervention", change);
/** @returns {Promise<Alerts>} */
export const alerts = () => read("alerts");
/**
 * @param {{Amount?: string, PauseMinutes?: number}} change
 * @returns {Promise<Alerts>}
 */
export const setAlerts = async (change) => (await call("PUT", "alerts", change)).data;
/** @param {PushSubscriptionJSON} subscription */
export const subscribePush = ({ endpoint, keys }) => call("PUT", "push", { Endpoint: endpoint, P256dh: keys?.p256dh, Auth: keys?.auth });
export const unsubscribePush = () => call("DELETE", "push");
/** @returns {Promise<{data: Offer[], notices?: Notice[]}>} */
export const pendingOffers = () => call("GET", "notifications?pending=true");
/**
 * @param {Offer} offer
 * @param {"ack" | "decline"} how
 */
export const answer = (offer, how) => call("POST", `notifications/${encodeURIComponent(offer.Id)}/${how}`);
/** @param {Offer} offer */
export const reportTaken = ({ Id, InterventionType, InterventionReason }) =>
  call("POST", "intervention", { InterventionId: Id, InterventionType, InterventionReason });

/**
 * @param {string} day the first, in the phone's time zone
 * @param {number} days
 * @returns {Promise<History>}
 */
export const history = (day, days) => read(`history?${new URLSearchParams({ day, days: String(days), zone: Intl.DateTimeFormat().resolvedOptions().timeZone })}`);
/**
 * @param {string} id an offer's
 * @param {string} Verdict right, wrong or none
 */
export const setVerdict = (id, Verdict) => call("PUT", `notifications/${encodeURIComponent(id)}/verdict`, { Verdict });
/** @param {number} [time] by default, now */
export const markMissed = (time) => call("POST", "missed", time ? { Time: new Date(time).toISOString() } : {});
/** @param {string} time */
export const unmarkMissed = (time) => call("DELETE", `missed/${Date.parse(time) / 1000}`);

export const exportData = async () => (await request("GET", "export", { signal: AbortSignal.timeout(30 * 60_000) })).blob();

export async function deleteData() {
  await call("POST", "deletedata");
  events.dispatchEvent(new Event("erased"));
  events.dispatchEvent(new Event("session")); // What the app holds in memory goes too.
}
