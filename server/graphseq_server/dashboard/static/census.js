// A census's table and chart. Counts stay text; only the heights of bars are numbers.

import { barChart, roundUp } from "./chart.js";
import { el } from "./dom.js";
import { percent, plural, roughly, whole } from "./format.js";
import { campaignTitle, card, digits, numberHeading, progressBar, questionLine, shareDone, statusBadges, table } from "./parts.js";
import { askAgainLink } from "./question.js";
import { get } from "./server.js";

export const censusPage = {
  load: ({ id, n }) => get(`ui/census/${id}`, { n }),
  campaign: (page) => page.campaign.id,
  render(page) {
    const { campaign } = page;
    const running = campaign.state !== "complete";
    return [
      el("section.card",
        el("div.headline", el("h1", campaignTitle(campaign)), statusBadges(campaign),
          running && el("p.quiet", shareDone(campaign)), downloads(campaign)),
        questionLine(campaign),
        running && progressBar(campaign),
        warnings(page),
        el("p.quiet", page.verification),
        el("div.buttons", askAgainLink(campaign))),
      el("div.columns.census",
        campaign.question.by.length ? classCard(page) : card("Count by length", lengthChart(page.lengths),
          page.extremes.length > 0 && rowTable("Extremes", campaign.question, page.extremes.toReversed(), true)),
        lengthCard(page)),
    ];
  },
};

function warnings({ campaign, note }) {
  return el("p.notice", campaign.failure && `It has failed: ${campaign.failure}. `, campaign.stall && `${campaign.stall} ${campaign.remedy} `,
    campaign.note ? `${campaign.note} ` : null, note || null);
}

function downloads({ id, state, question, unconfirmed }) {
  const name = `census-${id}${state === "complete" ? "" : "-partial"}${unconfirmed ? "-unconfirmed" : ""}`;
  const formats = [["csv", "CSV", "csv"], ["json", "JSON", "json"], !question.by.length && !listExtremes(question).length && ["bfile", "b-file", "txt"]];
  return el("p.downloads", formats.filter(Boolean).map(([format, label, suffix]) =>
    el("a", { href: `api/v1/campaigns/${id}/census?format=${format}`, download: `${name}.${suffix}` }, label)));
}

// 5^3 for three fives, which fits the column and which `graphseq describe` reads.
const withPowers = (degrees) => [...new Set(degrees)].map((degree) => {
  const times = degrees.filter((other) => other === degree).length;
  return times > 1 ? `${degree}^${times}` : degree;
}).join(" ");
const example = (degrees) => el("td.example", degrees ? withPowers(degrees) : el("span.quiet", "none"));
const notation = () => el("p.quiet.small", "In a sequence, ", el("code", "7^8"), " stands for eight degrees of 7.");
const listExtremes = (question) => ["min", "max"].filter((which) => question[which]);

export function lengthCard({ campaign, lengths, shown_n }) {
  const hasClasses = campaign.question.by.length > 0;
  const rows = lengths.toReversed().map(({ n, count, progress, example: degrees }) => {
    const link = el("a", { href: `#/census/${campaign.id}?n=${n}`, "aria-current": n === shown_n && "true" }, n);
    const name = el("th.number", { scope: "row" }, hasClasses && count !== null ? link : n);
    if (count !== null) return el("tr", name, el("td.number", digits(count)), example(degrees));
    const state = campaign.state === "running" ? `${percent(progress)} counted` : campaign.status;
    return el("tr", name, el("td.quiet.pending", { colspan: 2 }, `not yet known: ${state}`));
  });
  return el("section.card",
    el("div.headline", el("h2", "Matching sequences"), !location.hash.startsWith("#/census") &&
      el("a", { href: `#/census/${campaign.id}` }, "Chart and downloads")),
    table("Counts by length", [numberHeading("n"), numberHeading("Count"), "Example"], rows), notation());
}

export function rowTable(label, question, rows, withLength) {
  const extremes = listExtremes(question);
  const headings = [...(withLength ? ["n"] : []), ...question.by, "Count"].map(numberHeading);
  // An extreme takes the example's place, with its witness.
  const last = extremes.flatMap((which) => [numberHeading(which === "min" ? "Least" : "Greatest"), "A sequence that reaches it"]);
  const lastCells = (row) => extremes.flatMap((which) => [el("td.number", row[which]), example(row[`${which}_example`])]);
  return [table(label, [...headings, ...(extremes.length ? last : ["Example"])], rows.map((row) =>
    el("tr", [...(withLength ? [row.n] : []), ...row.by, digits(row.count)].map((cell) => el("td.number", cell)),
      extremes.length ? lastCells(row) : example(row.example)))), label === "Preview" && notation()];
}

function classCard({ campaign, shown_n, classes, rows, bars }) {
  if (shown_n === null) return card("Classes", el("p.quiet", "No length is finished yet."));
  if (!classes) return card(`Classes at n = ${shown_n}`, el("p", "No sequence of this length matches."));
  const top = roundUp(Math.max(...bars.map((bar) => Number(bar.count))));
  const name = ({ first, last }) => (first === last ? first : `${first} to ${last}`);
  const columns = bars.map((bar) => ({ label: bar.first, title: `${name(bar)}: ${bar.count}`, height: Number(bar.count) / top }));
  const [key, ...otherKeys] = campaign.question.by;
  const width = Number(BigInt(bars[0].last) - BigInt(bars[0].first)) + 1;
  return card(`Classes at n = ${shown_n}`,
    barChart(columns, [top, top / 2, 0].map(roughly), `Histogram in ${plural(bars.length, "bar")}`),
    el("p.quiet.small", "Sequences by ", el("code", key), otherKeys.length > 0 && ", summed over the other keys",
      width > 1 && `, with ${whole(width)} values to a bar`, "."),
    rows.length < classes && el("p.notice", `These are the first ${whole(rows.length)} of ${whole(classes)} classes; the downloads have all.`),
    rowTable("Classes", campaign.question, rows, false));
}

function lengthChart(lengths) {
  const power = (count) => (count === null || count === "0" ? 0 : Math.log10(Number(count)) + 0.3);
  const top = 2 * Math.ceil(Math.max(1, ...lengths.map(({ count }) => power(count))) / 2);
  const bars = lengths.map(({ n, count }) => ({ label: n, title: `${n}: ${count ?? "not yet known"}`, height: count === null ? null : Math.max(power(count) - 0.3, count === "0" ? 0 : top / 100) / top }));
  return [
    barChart(bars, [top, top / 2, 0].map((exponent) => roughly(10 ** exponent)), "The count of each length"),
    el("p.quiet", "The scale is logarithmic. A hatched column is not yet known."),
  ];
}
