// The wearer's own history, by day and by week.

import * as api from "./api.js";
import { drawCurve } from "./curve.js";
import { kinds, levelText, stateName } from "./kinds.js";
import { verdictButtons } from "./verdicts.js";
import { Part, clockTime, go, toast } from "./view.js";

/** @param {Date} date */
const dayName = (date) => [date.getFullYear(), date.getMonth() + 1, date.getDate()].map((part) => String(part).padStart(2, "0")).join("-");

/**
 * @param {Date} date
 * @param {number} days
 */
const later = (date, days) => new Date(date.getFullYear(), date.getMonth(), date.getDate() + days);

/** @param {Date | string} date */
const dateText = (date) => new Date(date).toLocaleDateString(undefined, { weekday: "short", day: "numeric", month: "short" });

/** @param {number} seconds */
function spanText(seconds) {
  const minutes = Math.max(1, Math.round(seconds / 60));
  return [minutes >= 60 && `${Math.floor(minutes / 60)}\u00a0h`, minutes % 60 && `${minutes % 60}\u00a0min`].filter(Boolean).join("\u00a0");
}

/** @param {Record<string, number>} seconds by state */
const total = (seconds) => Object.values(seconds).reduce((sum, part) => sum + part, 0);

/** @param {Record<string, number>} seconds by state */
function describe(seconds) {
  const { overload = 0, underload = 0, normal = 0 } = seconds;
  const without = total(seconds) - overload - underload - normal;
  const parts = [overload && `${spanText(overload)} under strain`, underload && `${spanText(underload)} with low alertness`, without >= 60 && `${spanText(without)} without a level`];
  return total(seconds) ? [`${spanText(total(seconds))} recorded`, ...parts.filter(Boolean)].join(", ") : "Nothing recorded";
}

/**
 * @param {string} route
 * @param {string} argument a day, or nothing for today
 * @param {number} days how many the screen shows, ending with that day
 */
async function open(route, argument, days) {
  const today = later(new Date(api.now()), 0);
  const named = new Date(`${argument}T00:00`);
  const last = named < today ? named : today;
  const first = later(last, 1 - days);
  const history = await api.history(dayName(first), days);
  const recent = { [+today]: "Today", [+later(today, -1)]: "Yesterday" }[+last];
  const screen = new Part("history", { period: days === 1 ? (recent ?? dateText(last)) : new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short" }).formatRange(first, last) });
  for (const name of ["day", "week"]) {
    screen.slot(name).setAttribute("aria-pressed", String(name === route));
    screen.onClick(name, () => go(`${name}/${dayName(last)}`));
  }
  screen.onClick("earlier", () => go(`${route}/${dayName(later(last, -days))}`));
  screen.onClick("later", () => go(`${route}/${dayName(later(last, days))}`));
  screen.slot("later").toggleAttribute("disabled", last >= today);
  return { screen, history, day: dayName(last) };
}

/** @type {import("./view.js").Screen} */
export async function weekScreen(signal, argument) {
  const { screen, history } = await open("week", argument, 7);
  const longest = Math.max(...history.Days.map(({ Seconds }) => total(Seconds)));
  const rows = history.Days.toReversed().map(({ Start, Seconds }) => {
    const row = new Part("weekday", { date: dateText(Start), summary: describe(Seconds) });
    row.slot("link").setAttribute("href", `#day/${dayName(new Date(Start))}`);
    row.slot("bar").hidden = total(Seconds) === 0;
    row.slot("bar").style.width = `${(100 * total(Seconds)) / longest}%`;
    for (const state of ["underload", "normal", "overload"]) row.slot(state).style.width = `${(100 * (Seconds[state] ?? 0)) / total(Seconds)}%`;
    return row;
  });
  const counts = { shift: history.Shifts.length, episode: history.Shifts.flatMap((shift) => shift.Episodes).length, offer: history.Offers.length };
  const week = new Part("week", {
    counts: Object.entries(counts).map(([name, count]) => `${count}\u00a0${name}${count === 1 ? "" : "s"}`).join(", "),
    effect: describeEffect(history.Offers),
  });
  week.list("days", rows);
  screen.list("content", [week]);
  return screen;
}

/** @type {import("./view.js").Screen} */
export async function dayScreen(signal, argument) {
  const { screen, history, day } = await open("day", argument, 1);
  const reload = () => go(`day/${day}`);
  const entries = [...history.Offers.map(offerEntry), ...history.Missed.map((time) => missedEntry(time, reload))];
  const cards = await Promise.all(
    history.Shifts.map(async (shift, i) => {
      const [from, to] = [Date.parse(shift.Start), Date.parse(shift.End)];
      const sameDay = [shift.Start, shift.End].every((time) => dayName(new Date(time)) === day);
      const hours = [from, to].map((time) => (sameDay ? "" : `${new Date(time).toLocaleDateString(undefined, { weekday: "short" })} `) + clockTime(time));
      const card = new Part("shift", { hours: `Shift, ${hours.join(" – ")}`, summary: describe(shift.Seconds) });
      const levels = await api.levels(from, to);
      if (levels.length) card.slot("curve").append(drawCurve(levels, to));
      // A mark between two shifts is listed with the earlier one.
      const next = Date.parse(history.Shifts[i + 1]?.Start);
      const own = entries.filter(({ time }) => (i === 0 || time >= from) && !(time >= next));
      card.list("entries", [...shift.Episodes.map(episodeEntry), ...own].sort((a, b) => a.time - b.time).map(({ row }) => row));
      card.onSubmit(async ({ time }) => {
        const moment = [from, to].map((end) => +new Date(`${dayName(new Date(end))}T${time}`)).find((at) => at > from - 60_000 && at <= to);
        if (!moment) throw new Error("That time is not in this shift.");
        await api.markMissed(Math.max(moment, from));
        toast("That time is marked.");
        reload();
      });
      return card;
    }),
  );
  if (cards.length === 0) {
    cards.push(new Part("shift", { hours: "No shift", summary: "Nothing was recorded on this day." }));
    cards[0].slot("mark").hidden = true;
    cards[0].list("entries", entries.map(({ row }) => row));
  }
  screen.list("content", cards.toReversed());
  return screen;
}

/**
 * @param {string} time
 * @param {string} kind
 * @param {string} what
 * @param {string} detail
 */
function entry(time, kind, what, detail) {
  const row = new Part("entry", { time: clockTime(time), what, detail });
  row.slot("what").dataset.kind = kind;
  return { time: Date.parse(time), row };
}

/** @param {api.Episode} episode */
function episodeEntry({ State, Start, End, Extreme }) {
  const lasted = spanText((Date.parse(End) - Date.parse(Start)) / 1000);
  return entry(Start, State, stateName(State), `For ${lasted}, ${State === "overload" ? "up" : "down"} to ${levelText(Extreme)}.`);
}

/** A smaller change of the level is called none. */
const noticeable = 0.3;

/** @param {api.PastOffer} offer */
const change = ({ LevelBefore, LevelAfter }) => (LevelBefore && LevelAfter ? LevelAfter - LevelBefore : null);

/**
 * An exercise against strain should lower the level, and one against drowsiness raise it, so each is counted apart.
 * @param {api.PastOffer[]} offers
 */
function describeEffect(offers) {
  const aims = [
    { sign: -1, moved: "fell", against: "strain" },
    { sign: 1, moved: "rose", against: "low alertness" },
  ];
  const sentences = aims.flatMap(({ sign, moved, against }) => {
    const done = offers.filter((offer) => change(offer) !== null && sign * (5 - Number(offer.LevelBefore)) > 0);
    const helped = done.filter((offer) => sign * Number(change(offer)) >= noticeable);
    return done.length ? [`Your level ${moved} after ${helped.length} of ${done.length} exercises against ${against}.`] : [];
  });
  return sentences.length ? `${sentences.join(" ")} It also moves by itself.` : "";
}

/** @param {api.PastOffer} offer */
function offerEntry(offer) {
  const difference = change(offer);
  const [before, after] = [offer.LevelBefore, offer.LevelAfter].map((level) => levelText(level ?? 0));
  let detail = offer.Taken ? "Done. There is no level to compare it by." : "Not taken.";
  if (difference !== null) {
    detail = Math.abs(difference) < noticeable ? `Done. Your level stayed near ${after}.` : `Done. Your level ${difference < 0 ? "fell" : "rose"} from ${before} to ${after}.`;
  }
  const result = entry(offer.DetectionTime, "offer", `${kinds[offer.InterventionType].name} was offered`, detail);
  result.row.list("actions", [verdictButtons(offer.Id, offer.Verdict)]);
  return result;
}

/**
 * @param {string} time
 * @param {() => void} reload
 */
function missedEntry(time, reload) {
  const result = entry(time, "offer", "Strain that was missed", "You marked this.");
  result.row.slot("remove").hidden = false;
  result.row.onClick("remove", () => api.unmarkMissed(time).then(reload));
  return result;
}
