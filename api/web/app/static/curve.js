// Draws the day's levels.

import { levelText, usual } from "./kinds.js";
import { clockTime } from "./view.js";

/** @typedef {import("./api.js").Level} Level */

const minute = 60_000;
const hour = 60 * minute;
const box = { left: 40, right: 314, top: 8, bottom: 112 };
/** The line breaks where there was no level for this long, and so shows nothing that was not measured. */
const gap = 3 * minute;

/**
 * @param {string} name
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function element(name, attributes, ...children) {
  const e = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [attribute, value] of Object.entries(attributes)) e.setAttribute(attribute, String(value));
  e.append(...children);
  return e;
}

/** @param {number} level */
const yOf = (level) => box.bottom - ((level - 1) / 9) * (box.bottom - box.top);

/**
 * Averages the levels over spans of time, and marks each point that follows a gap. The last level starts a point of
 * its own, so that the line ends at the present.
 * @param {Level[]} day
 * @param {number} span
 */
function smooth(day, span) {
  /** @type {{time: number, sum: number, count: number, first: boolean}[]} */
  const points = [];
  let before = -Infinity;
  for (const [i, { DetectionTime, Level }] of day.entries()) {
    const time = Date.parse(DetectionTime);
    const first = time - before > gap;
    if (first || i === day.length - 1 || time - points[points.length - 1].time >= span) points.push({ time, sum: 0, count: 0, first });
    points[points.length - 1].sum += Level;
    points[points.length - 1].count++;
    before = time;
  }
  return points;
}

/**
 * @param {Level[]} day oldest first, and not empty
 * @param {number} clock the time now, which a wearable's own clock can be ahead of
 */
export function drawCurve(day, clock) {
  const now = Math.max(clock, Date.parse(day[day.length - 1].DetectionTime));
  const from = Math.min(Date.parse(day[0].DetectionTime), now - hour);
  /** @param {number} time */
  const xOf = (time) => box.left + ((time - from) / (now - from)) * (box.right - box.left);

  const [top, bottom] = [usual.to, usual.from].map((level) => (10 - level) / 9);
  const shades = [[top, "overload"], [top, "normal"], [bottom, "normal"], [bottom, "underload"]];
  const gradient = { id: "shades", gradientUnits: "userSpaceOnUse", x1: 0, x2: 0, y1: box.top, y2: box.bottom };
  const svg = element(
    "svg",
    { class: "curve", viewBox: "0 0 320 134", role: "img", "aria-label": `Your level since ${clockTime(day[0].DetectionTime)}` },
    element("linearGradient", gradient, ...shades.map(([offset, state]) => element("stop", { offset, class: state }))),
  );
  for (const [name, level] of Object.entries({ high: 9, usual: 5, low: 1 })) {
    svg.append(element("path", { class: "grid", d: `M${box.left} ${yOf(level)}H${box.right}` }), element("text", { x: 0, y: yOf(level) + 4 }, name));
  }
  const step = now - from < 2 * hour ? hour / 2 : Math.ceil((now - from) / hour / 4.5) * hour;
  for (let time = new Date(from).setMinutes(0, 0, 0); time < now; time += step) {
    const x = xOf(time);
    if (x > box.left + 8 && x < box.right - 20) svg.append(element("text", { x, y: 131, "text-anchor": "middle" }, clockTime(time)));
  }

  const points = smooth(day, (now - from) / 120).map((p) => `${p.first ? "M" : "L"}${xOf(p.time).toFixed(1)} ${yOf(p.sum / p.count).toFixed(1)}h0`);
  svg.append(element("path", { class: "line", d: points.join("") }));
  for (const { DetectionTime, Level } of day.filter((level) => level.DoIntervention)) {
    svg.append(element("circle", { cx: xOf(Date.parse(DetectionTime)), cy: yOf(Level), r: 4 }));
  }
  return svg;
}

/** @param {Level[]} day */
export function describeDay(day) {
  if (day.length === 0) return "";
  const levels = day.map((level) => level.Level).sort((a, b) => a - b);
  const range = `Between ${levelText(levels[0])} and ${levelText(levels[levels.length - 1])}.`;
  const count = day.filter((level) => level.DoIntervention).length;
  return count ? `${range}\n○ Help was offered ${["once", "twice"][count - 1] ?? `${count} times`}.` : range;
}
