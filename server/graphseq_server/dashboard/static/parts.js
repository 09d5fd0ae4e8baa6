// Pieces that several pages use.

import { el } from "./dom.js";
import { moment, percent, sentence } from "./format.js";
import { researcher } from "./server.js";

/** Each state has a mark and a word, so that colour is never the only sign. */
export const SLICE_STATES = {
  accepted: { mark: "✓", label: "verified" },
  awaiting: { mark: "½", label: "awaiting another result" },
  leased: { mark: "›", label: "leased" },
  parked: { mark: "!", label: "parked" },
  waiting: { mark: "", label: "waiting" },
};

export const card = (title, ...content) => el("section.card", el("h2", title), content);
export const badge = (state, label = state) => el("span.badge", { "data-state": state }, label);
export const pcLink = (id, name) => el("a.name", { href: `#/pc/${id}`, title: name }, name);

export function button(label, action, data = {}, kind = "") {
  const attributes = Object.entries(data).map(([name, value]) => [`data-${name}`, value]);
  return el(`button${kind}`, { type: "button", "data-click": action, ...Object.fromEntries(attributes) }, label);
}

export function table(label, headings, rows) {
  const cells = headings.map((heading) => (heading instanceof Node ? heading : el("th", { scope: "col" }, heading)));
  return el("div.scroller", { tabindex: 0, role: "region", "aria-label": label },
    el("table", el("thead", el("tr", cells)), el("tbody", rows)));
}

export const facts = (pairs) =>
  el("dl.facts", Object.entries(pairs).map(([name, value]) => el("div", el("dt", name), el("dd", value))));

/** Every digit, in threes to the eye and unbroken when selected. */
export const digits = (text) => el("span.digits", text.split(/(?=(?:\d{3})+$)/).map((group) => el("span", group)));

export function legend(describe = () => "", done = "verified") {
  return el("ul.legend", Object.entries(SLICE_STATES).map(([state, { mark, label }]) =>
    el("li", el("span.cell", { "data-state": state, "aria-hidden": "true" }, mark), state === "accepted" ? done : label, el("b", describe(state)))));
}

export function progressBar({ share_of_work: shares }) {
  const value = { "aria-valuenow": (shares.accepted * 100).toFixed(1), "aria-valuetext": `${percent(shares.accepted)} verified` };
  return el("div.bar", { role: "progressbar", "aria-label": "Work done", ...value },
    Object.keys(SLICE_STATES).map((state) => el("span", { "data-state": state, style: `width: ${shares[state] * 100}%` })));
}

export const subjectLinks = ({ pc_id, slice_id }) => [
  pc_id && el("a.subject", { href: `#/pc/${pc_id}` }, "PC"),
  slice_id && el("a.subject", { href: `#/slice/${slice_id}` }, "Slice"),
];

export function eventTable(events) {
  if (!events.length) return el("p.quiet", "Nothing yet.");
  return table("Events", ["When", "What happened"], events.map((event) =>
    el("tr", el("td", moment(event.at, true)),
      el("td.prose", event.alert && badge("parked", "alert"), " ", event.message, " ", subjectLinks(event)))));
}

export const loginPrompt = (what, whom = "the admin") =>
  card(`For ${whom}`, researcher ? el("p", `${what} only for the admin.`)
    : [el("p", `${what} only after logging in.`), button("Log in", "openLogin", {}, ".primary")]);

/** Resolves to whether they agreed. */
export function confirm(title, text, agree) {
  const dialog = document.querySelector("#confirm");
  dialog.querySelector("h2").textContent = title;
  dialog.querySelector("p").textContent = text;
  dialog.querySelector("[value=yes]").textContent = agree;
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }));
}

let toastTimer;
export function toast(text) {
  const node = document.querySelector("#toast");
  node.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (node.textContent = ""), 6000);
}

export const campaignTitle = ({ n, question }) => (question ? `Census to n = ${n}` : `G(${n})`);
export const unconfirmedBadge = ({ unconfirmed }) => unconfirmed && badge("awaiting", "unconfirmed");
/** At quorum 1 nothing verifies a census, so that word is not used of it. */
export const doneWord = ({ unconfirmed }) => (unconfirmed ? "counted once" : "verified");

export function questionLine({ question: { where, by, among, min, max }, first_n, n }) {
  return el("p.question", `${sentence(among)} sequences of length ${first_n < n ? `${first_n} to ${n}` : n}`,
    where !== null && [" where ", el("code", where)],
    by.map((key, index) => [index ? " and " : ", by ", el("code", key)]),
    min && [", with the least ", el("code", min)], max && [", with the greatest ", el("code", max)]);
}
