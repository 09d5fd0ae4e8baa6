// Labels are HTML, so a plot can stretch without stretching them.

import { el } from "./dom.js";
import { moment, roughly } from "./format.js";

export function rateChart(points, step) {
  if (points.length < 2) return el("p.quiet", "The chart starts when a campaign has run for 20 seconds.");
  const start = points[0][0];
  const end = points.at(-1)[0];
  const top = roundUp(Math.max(1, ...points.map(([, rate]) => rate)));
  // A gap in the samples is a time when nothing ran.
  const filled = points.flatMap((point, index) => {
    const before = points[index - 1]?.[0] ?? point[0];
    return point[0] - before > 3 * step ? [[before, 0], [point[0], 0], point] : [point];
  });
  const line = filled
    .map(([at, rate]) => `${((100 * (at - start)) / (end - start)).toFixed(2)},${(100 - (100 * rate) / top).toFixed(2)}`)
    .join(" ");
  const label = `Sequences a second, from ${moment(start)} to ${moment(end)}; lately ${roughly(points.at(-1)[1])}`;
  return el("div.chart",
    el("div.y-axis", [top, top / 2, 0].map((rate) => el("span", roughly(rate)))),
    el("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": label },
      [0, 50, 100].map((y) => el("line", { x1: 0, x2: 100, y1: y, y2: y })),
      el("path.area", { d: `M0,100 ${line} 100,100 Z` }),
      el("path.curve", { d: `M${line}` })),
    el("div.x-axis", [start, end].map((at) => el("span", moment(at)))));
}

/** The top of an axis, whose half is a whole number too. */
export function roundUp(number) {
  const power = 10 ** Math.floor(Math.log10(number));
  const factors = power >= 10 ? [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10] : [2, 4, 6, 8, 10];
  return factors.find((factor) => factor * power >= number) * power;
}

/** A bar is {label, title, height}, with a height from 0 to 1, or null if it is not yet known. */
export function barChart(bars, axis, label) {
  const every = Math.ceil((bars.length * Math.max(...bars.map((bar) => String(bar.label).length + 2))) / 36);
  const size = (height) => (height === 0 ? "0" : `max(1px, ${100 * (height ?? 1)}%)`);
  return el("div.chart.bars",
    el("div.y-axis", axis.map((text) => el("span", text))),
    el("div.plot", { role: "img", "aria-label": label }, bars.map(({ title, height }) =>
      el(height === null ? "span.unknown" : "span", { title, style: `height: ${size(height)}` }))),
    el("div.x-axis", bars.map((bar, index) => el("span", index % every === 0 && bar.label))));
}
