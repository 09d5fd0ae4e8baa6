// The form that asks for G(n) or a census. It shows an estimate before anything starts.

import { link, readAddress } from "./address.js";
import { rowTable } from "./census.js";
import { el } from "./dom.js";
import { sentence } from "./format.js";
import { button, buttonLink, choice, errorLine, field, loginPrompt, tick, toast } from "./parts.js";
import { Refused, get, isLoggedIn, memory, post } from "./server.js";

const PARTS = { where: "Where", by1: "By", by2: "Then by", by3: "Then by", min: "Least value of", max: "Greatest value of" };
const EXAMPLES = { where: "d[-1] > 1 and residue == 3", by1: "edges" };

export const askPage = {
  load: () => get("ui/properties"),
  render(properties, parameters) {
    if (!isLoggedIn()) return [loginPrompt("Campaigns can be started", "researchers and the admin")];
    memory.draft = parameters;
    const isCount = parameters.kind === "count";
    const values = { n: isCount ? 29 : 20, from: 1, quorum: 2, ...parameters };
    const verdict = readVerdict();
    const kind = (label, value, isChosen) => el("a", { href: link("ask", { ...parameters, kind: value }), "aria-current": isChosen && "true" }, label);
    return [el("section.card",
      el("div.headline", el("h1", isCount ? "Count G(n)" : "Take a census"), el("p.switch", kind("A census", null, !isCount), kind("G(n)", "count", isCount))),
      el("p.quiet", isCount ? "Count all the degree sequences of the simple graphs on n vertices." : introduction()),
      el("form.fields", { "data-submit": "estimate", "data-kept": true },
        isCount ? countFields(values) : censusFields(values, verdict.mistake),
        number("PCs that must agree", "quorum", values, 5),
        tick("Count afresh, even if it is known", "again", values.again === "true"),
        el("button.primary", isCount ? "Estimate…" : "Preview…"), errorLine()),
      el("div.stack.verdict", { role: "status" }, verdict.busy && el("p.quiet", "Working it out…"), verdict.outlook && outlook(verdict)),
      !isCount && reference(properties))];
  },
};

/** What the server last said, for as long as the form is as it was then. */
const readVerdict = () => (memory.verdict?.address === location.hash ? memory.verdict : {});

export function askAgainLink({ n, first_n, quorum, kernel, audit, question }) {
  if (!question) return buttonLink("Ask again", link("ask", { kind: "count", n, quorum, kernel, audit: String(audit) }));
  const { where, by: [by1, by2, by3], min, max, among } = question;
  return buttonLink("Ask again", link("ask", { where, by1, by2, by3, min, max, among, from: first_n, n, quorum }));
}

const number = (label, name, values, max) => field(label, name, values, { type: "number", min: 1, max, required: true });

const introduction = () => ["Count the sequences for which a Python expression in ", el("code", "n"), " and ", el("code", "d"),
  " is true, and split them by up to three more. The degrees ", el("code", "d[0]"), " to ", el("code", "d[-1]"), " are in falling order."];

const reference = (properties) => el("details", el("summary", "The named properties"),
  el("dl.reference", Object.entries(properties).map(([name, meaning]) => [el("dt", el("code", name)), el("dd.quiet", meaning)])));

const countFields = (values) => [
  number("Vertices, n", "n", values, 40),
  choice("Kernel", "kernel", values.kernel, ["simd", "scalar"]),
  tick("Audit each slice", "audit", values.audit !== "false"),
];

function censusFields(values, mistake) {
  const expression = ([name, label]) => [
    field(label, name, values, {
      class: "code", "aria-label": name.replace(/\d/, " $&"), "aria-invalid": mistake?.name === name && "true",
      placeholder: EXAMPLES[name], spellcheck: "false", autocapitalize: "off",
    }, name === "where" ? ".wide" : ".grow"),
    mistake?.name === name && showMistake(mistake.place, values[name]),
  ];
  return [
    Object.entries(PARTS).map(expression),
    number("First length", "from", values, 40),
    number("Last length", "n", values, 40),
    choice("Among", "among", values.among, ["graphical", "even"]),
  ];
}

function showMistake(place, text) {
  const part = (from, to) => [...text].slice(from, to).join("");
  return el("div.wide.mistake", { role: "alert" }, el("p.error", `${sentence(place.cause)}.`),
    el("pre", part(0, place.start), el("mark", part(place.start, place.end) || " "), part(place.end)));
}

function outlook({ request, outlook: { summary, advice, preview, existing } }) {
  if (preview?.failure) return el("p.error", `${sentence(preview.failure)}.`);
  if (existing) {
    const next = request.again ? "It has yet to finish." : "Once that has finished, you can tick “Count afresh” to count it again.";
    return el("p.notice", el("a", { href: `#/?campaign=${existing}` }, `Campaign ${existing}`), ` has asked this already. ${next}`);
  }
  return [
    preview && (preview.rows.length ? rowTable("Preview", request.question, preview.rows.toReversed(), true) : el("p.quiet", "There is nothing to show at the lengths up to 7.")),
    el("p", `Estimated time: ${summary}.`),
    advice && el("p.notice", advice),
    preview && request.quorum === 1 && el("p.notice", "With one PC nothing checks the counts, and they will be labelled as unconfirmed."),
    el("div.buttons", button(preview ? "Start the census" : `Start G(${request.n})`, "startCampaign", {}, ".primary")),
  ];
}

function readRequest(elements, keys) {
  const request = { n: elements.n.valueAsNumber, quorum: elements.quorum.valueAsNumber, again: elements.again.checked };
  if (readAddress().parameters.kind === "count") return { ...request, kernel: elements.kernel.value, audit: elements.audit.checked };
  const text = (name) => (elements[name].value.trim() ? elements[name].value : null);
  const question = { where: text("where"), by: keys.map(text), min: text("min"), max: text("max") };
  return { ...request, question: { ...question, among: elements.among.value, from: elements.from.valueAsNumber } };
}

export const askActions = {
  async estimate({ elements }, redraw) {
    const keys = ["by1", "by2", "by3"].filter((name) => elements[name]?.value.trim());
    const verdict = (memory.verdict = { address: location.hash, request: readRequest(elements, keys), busy: true });
    redraw();
    try {
      verdict.outlook = await post("api/v1/estimates", verdict.request);
    } catch (error) {
      if (!(error instanceof Refused && error.place)) throw error;
      const { place } = error;
      verdict.mistake = { place, name: place.part.startsWith("by") ? keys[place.part.slice(3) - 1] : place.part };
    } finally {
      verdict.busy = false;
    }
    redraw();
    if (readVerdict() !== verdict) return;
    elements[verdict.mistake?.name]?.focus();
    elements[verdict.mistake?.name]?.setSelectionRange(verdict.mistake.place.start, verdict.mistake.place.end);
    document.querySelector(".mistake, .verdict").scrollIntoView({ block: "nearest" });
  },
  async startCampaign() {
    toast("Planning…");
    const { id, state, question, needs_approval } = await post("api/v1/campaigns", readVerdict().request);
    memory.verdict = memory.draft = undefined;
    toast(`Campaign ${id} ${needs_approval ? "waits for the admin's approval" : `is ${state}`}.`);
    location.hash = question ? `#/census/${id}` : "#/campaigns";
  },
};
