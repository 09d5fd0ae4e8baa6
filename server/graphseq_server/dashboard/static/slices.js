import { el } from "./dom.js";
import { ago, duration, moment, plural, whole } from "./format.js";
import { SLICE_MARKS, badge, campaignLink, card, digits, facts, legend, loginPrompt, pcLink, table } from "./parts.js";
import { get, isAdmin } from "./server.js";

let focusedCell = 0;

export const mapPage = {
  load: ({ campaign, start, count }) => get("ui/map", { campaign, start, count }),
  pin: (map) => ({ campaign: map?.campaign }),
  campaign: (map) => map?.campaign,
  render(map, { start }) {
    if (!map) return [card("Slices", el("p", "There is no campaign yet."))];
    const total = (state) => map.cells.reduce((sum, cell) => sum + (cell.states[state] ?? 0), 0);
    const scale = map.per_cell === 1
      ? "Each square is one slice; choose one to see its page."
      : `Each square is ${whole(map.per_cell)} slices, and shows as done only when all of them are; choose one to look inside.`;
    const range = start === undefined ? plural(map.total, "slice") : `Slices ${whole(map.start + 1)} to ${whole(map.end)}`;
    return [el("section.card",
      el("div.headline", el("h1", `Slices of ${map.title}`),
        start !== undefined && el("a", { href: `#/map?campaign=${map.campaign}` }, "Back to all slices")),
      el("p.quiet", `${range} of campaign ${map.campaign}, in the order in which they are handed out. ${scale}`),
      legend(map.slice_words, (state) => whole(total(state))),
      el("div.map", { role: "group", "aria-label": "Slices; the arrow keys move between them" },
        map.cells.map((cell, index) => square(map, cell, index))))];
  },
};

function square(map, cell, index) {
  const unfinished = Object.keys(cell.states).filter((state) => state !== "accepted");
  unfinished.sort((a, b) => cell.states[b] - cell.states[a]);
  const state = cell.states.parked ? "parked" : unfinished[0] ?? "accepted";
  const parts = Object.entries(cell.states).map(([name, count]) => `${count} ${map.slice_words[name]}`);
  const title = `n = ${cell.n}: ${parts.join(", ")}`;
  const href = map.per_cell === 1
    ? `#/slice/${cell.first_id}`
    : `#/map?campaign=${map.campaign}&start=${map.start + index * map.per_cell}&count=${map.per_cell}`;
  // One tab stop for the whole map.
  const tabindex = index === Math.min(focusedCell, map.cells.length - 1) ? 0 : -1;
  return el("a.cell", { href, title, "aria-label": title, "data-state": state, tabindex }, SLICE_MARKS[state]);
}

export function walkMap(event) {
  const cells = [...event.target.parentNode.children];
  const columns = cells.filter((cell) => cell.offsetTop === cells[0].offsetTop).length;
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
  const next = cells[cells.indexOf(event.target) + step];
  if (!next) return;
  event.preventDefault();
  focusedCell = cells.indexOf(next);
  [event.target.tabIndex, next.tabIndex] = [-1, 0];
  next.focus();
}

export const slicePage = {
  load: ({ id }) => get(`ui/slices/${id}`),
  campaign: (slice) => slice.campaign,
  render(slice) {
    const chips = (degrees) => (degrees.length ? degrees.map((degree) => el("span.degree", degree)) : "none");
    return [
      el("section.card",
        el("div.headline", el("h1", `Slice ${slice.n}:${slice.path}`), badge(slice.state, slice.state_in_words),
          el("a", { href: `#/map?campaign=${slice.campaign}` }, "The map of slices")),
        el("p.quiet", "Part of ", campaignLink(slice.campaign, slice.title),
          `. It holds the non-increasing sequences of ${slice.n} degrees that have this head and this tail, and whose degrees between them are in this range.`),
        facts({
          Head: chips(slice.head),
          Between: `${plural(slice.undecided, "degree")}, each from ${slice.low} to ${slice.high}`,
          Tail: chips(slice.tail),
          "Even sequences": digits(slice.candidates),
          Kernel: slice.kernel,
          Quorum: slice.quorum,
        })),
      isAdmin() ? card("Who ran it", runs(slice)) : loginPrompt("Who ran it, and what they reported, shows"),
    ];
  },
};

function runs({ results, holders }) {
  if (!results.length && !holders.length) return el("p.quiet", "No PC has it yet.");
  const counters = (values) => Object.entries(values).map(([name, count]) => el("div.counter", el("span.quiet", `${name} `), digits(count)));
  const cpu = (seconds) => (seconds < 10 ? `${seconds.toFixed(2)} s` : duration(seconds));
  return table("Results", ["PC", "Verdict", "Reported", "CPU time", "Version", "When"], [
    results.map((result) => el("tr", { "data-key": result.pc_id }, [
      pcLink(result.pc_id, result.name), badge(result.verdict), counters(result.counters),
      cpu(result.cpu_seconds), result.version, moment(result.at, true),
    ].map((cell) => el("td", cell)))),
    holders.map((holder) => el("tr", el("td", pcLink(holder.pc_id, holder.name)), el("td", badge("leased")),
      el("td.quiet", { colspan: 4 }, `leased ${ago(holder.at)}`))),
  ]);
}
