// Core-hours by room, asker, campaign or PC.

import { linkWith } from "./address.js";
import { el } from "./dom.js";
import { hours, whole } from "./format.js";
import { field, numberHeading, table } from "./parts.js";
import { get } from "./server.js";

const GROUPINGS = { room: "Room", asker: "Asker", campaign: "Campaign", pc: "PC" };

export const usagePage = {
  adminOnly: "Usage shows",
  pollMs: 60_000, // it sums every result
  load: ({ by, since }) => get("api/v1/usage", { by, since }),
  render(rows, parameters) {
    const { by = "room", since } = parameters;
    const total = rows.reduce((sum, row) => sum + row.core_hours, 0);
    const csv = `api/v1/usage?${new URLSearchParams({ by, format: "csv", ...(since && { since }) })}`;
    const today = new Date().toLocaleDateString("sv"); // as 2027-01-15
    return [el("section.card",
      el("div.headline", el("h1", "Usage"), el("span.quiet", `${hours(total)} core-hours`),
        el("p.downloads", el("a", { href: csv, download: `usage-by-${by}.csv` }, "CSV"))),
      el("form.fields", { "data-kept": true },
        el("p.switch", Object.entries(GROUPINGS).map(([name, label]) => el("a", { href: linkWith({ by: name }), "aria-current": name === by && "true" }, label))),
        field("Since", "since", parameters, { type: "date", max: today })),
      rows.length ? usageTable(rows, by) : el("p.quiet", "Nothing was counted in that time."))];
  },
};

function usageTable(rows, by) {
  const most = rows[0].core_hours || 1;
  return table("Usage", [GROUPINGS[by], numberHeading("Core-hours"), el("th", el("span.unseen", "Chart")), numberHeading("Results")], rows.map((row) =>
    el("tr", { "data-key": row.name }, el("td", el("span.name", { title: row.name }, row.name)), el("td.number", hours(row.core_hours)),
      el("td.meter", el("span", { style: `width: ${(100 * row.core_hours) / most}%` })), el("td.number", whole(row.results)))));
}
