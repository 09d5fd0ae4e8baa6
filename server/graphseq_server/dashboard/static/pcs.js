import { el } from "./dom.js";
import { ago, plural, roughly, whole } from "./format.js";
import { badge, button, card, confirm, eventTable, facts, pcLink, table } from "./parts.js";
import { get, post } from "./server.js";

const speed = (perSecond) => `${roughly(perSecond)}/s`;

const COLUMNS = {
  name: { label: "Name", show: (pc) => pcLink(pc.id, pc.name) },
  state: { label: "State", show: (pc) => [badge(pc.state), el("span.quiet.reason", { title: pc.reason }, pc.reason)] },
  cpu: { label: "CPU", show: (pc) => el("span.name", { title: pc.cpu }, pc.cpu) },
  cores: { label: "Cores", numeric: true, show: (pc) => pc.cores },
  speed: { label: "Speed", numeric: true, show: (pc) => speed(pc.speed) },
  version: { label: "Version", show: (pc) => pc.version },
  last_seen: { label: "Last seen", numeric: true, show: (pc) => ago(pc.last_seen) },
  candidates: { label: "Work done", numeric: true, show: (pc) => roughly(Number(pc.candidates)) },
  strikes: { label: "Strikes", numeric: true, show: (pc) => pc.strikes },
};

const collator = new Intl.Collator(undefined, { numeric: true });
const view = { column: "name", descending: false, search: "", retired: false };

function compare(one, other) {
  const [a, b] = [one[view.column], other[view.column]];
  const order = COLUMNS[view.column].numeric ? Number(a) - Number(b) : collator.compare(a, b);
  return (view.descending ? -order : order) || one.id - other.id;
}

function matches(pc) {
  const text = [pc.name, pc.state, pc.reason, pc.cpu, pc.version].join(" ").toLowerCase();
  return view.search.toLowerCase().split(/\s+/).every((word) => text.includes(word));
}

function heading([column, { label, numeric }]) {
  const sorted = column === view.column && (view.descending ? "descending" : "ascending");
  return el(numeric ? "th.number" : "th", { scope: "col", "aria-sort": sorted }, button(label, "sortPcs", { column }, ".sort"));
}

export const pcsPage = {
  adminOnly: "The PCs show",
  load: () => get("ui/pcs"),
  render(all) {
    const retired = all.filter((pc) => pc.retired).length;
    const pcs = all.filter((pc) => view.retired || !pc.retired);
    const shown = pcs.filter(matches).sort(compare);
    const states = {};
    for (const pc of pcs) states[pc.state] = (states[pc.state] ?? 0) + 1;
    const search = { type: "search", value: view.search, placeholder: "Search", "aria-label": "Search PCs", "data-input": "searchPcs" };
    return [el("section.card",
      el("div.headline", el("h1", "PCs"), el("input", search)),
      el("p.tally", el("span.quiet", `${whole(shown.length)} of ${plural(pcs.length, "PC")}`),
        Object.keys(states).sort().map((state) => badge(state, `${whole(states[state])} ${state}`)),
        retired > 0 && button(view.retired ? "Hide the retired" : `Show ${whole(retired)} retired`, "toggleRetired", {}, ".small")),
      table("PCs", Object.entries(COLUMNS).map(heading), shown.map((pc) =>
        el("tr", Object.values(COLUMNS).map(({ show, numeric }) => el(numeric ? "td.number" : "td", show(pc)))))))];
  },
};

export const pcPage = {
  adminOnly: "A PC's page shows",
  load: ({ id }) => Promise.all([get(`ui/pcs/${id}`), get("api/v1/events", { pc: id, limit: 50 })]),
  render([pc, events]) {
    const distrusted = ["banned", "quarantined"].includes(pc.state);
    return [
      el("section.card",
        el("div.headline", el("h1", pc.name), badge(pc.state), el("span.quiet", pc.reason)),
        facts({
          CPU: pc.cpu,
          System: pc.system,
          Cores: pc.cores,
          Speed: speed(pc.speed),
          "Rate now": speed(pc.rate),
          Version: pc.version,
          "Last seen": ago(pc.last_seen),
          "Work done": `${roughly(Number(pc.candidates))} sequences in ${plural(pc.results, "slice")}`,
          Strikes: pc.strikes,
        }),
        el("div.buttons",
          (distrusted || pc.strikes > 0 || pc.retired) && button("Restore", "restorePc", { id: pc.id }, ".primary"),
          !pc.retired && button("Retire", "retirePc", { id: pc.id, name: pc.name }),
          pc.state !== "banned" && button("Ban", "banPc", { id: pc.id, name: pc.name }, ".danger"))),
      card("Its events", eventTable(events)),
    ];
  },
};

export const pcActions = {
  async banPc({ id, name }) {
    const loss = await get(`ui/pcs/${id}/ban`) ?? "No published length is withdrawn.";
    const effect = `${loss} Its worker exits, and whatever rests on its word is counted again. After a restore, the worker must be started again.`;
    if (await confirm(`Ban ${name}?`, effect, "Ban this PC")) await post(`api/v1/pcs/${id}/ban`);
  },
  async retirePc({ id, name }) {
    const effect = "It is hidden from lists and totals until it reports again. Its results are kept.";
    if (await confirm(`Retire ${name}?`, effect, "Retire this PC")) await post(`api/v1/pcs/${id}/retire`);
  },
  restorePc: ({ id }) => post(`api/v1/pcs/${id}/restore`),
};

export const pcViewActions = {
  sortPcs({ column }) {
    view.descending = column === view.column ? !view.descending : Boolean(COLUMNS[column].numeric);
    view.column = column;
  },
  toggleRetired() {
    view.retired = !view.retired;
  },
  searchPcs(event) {
    view.search = event.target.value;
  },
};
