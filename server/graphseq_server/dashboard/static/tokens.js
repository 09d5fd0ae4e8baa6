// Researchers and enrolment tokens, and the commands that add PCs with one.

import { el } from "./dom.js";
import { moment, plural } from "./format.js";
import { button, buttonLink, card, confirm, copyButton, errorLine, field, table, toast } from "./parts.js";
import { get, memory, post, send } from "./server.js";

const HOURS = { type: "number", min: 0, step: "any", placeholder: "no limit" };
const revokeHeading = () => el("th", el("span.unseen", "Revoke"));
const routeOf = (kind, name) => `api/v1/${kind}/${encodeURIComponent(name)}`;
const copyable = (text, what) => el("div.copyable", el("pre", text), copyButton(text, what));

export const tokensPage = {
  adminOnly: "Tokens show",
  load: () => Promise.all([get("api/v1/researchers"), get("api/v1/enrolment-tokens")]),
  render: ([researchers, enrolment]) => [el("div.columns.even",
    card("Researchers",
      el("p.quiet", "A researcher can ask for campaigns, and pause or cancel their own. One that is over their core-hours waits for your approval."),
      researchers.length > 0 && table("Researchers", ["Name", "Core-hours", revokeHeading()], researchers.map(researcherRow)),
      el("form.fields", { "data-submit": "addResearcher" },
        field("Name", "researcher", {}, { required: true }, ".grow"), field("Core-hours a campaign", "hours", {}, HOURS, ".grow"),
        el("button.primary", "Add the researcher"), errorLine()),
      memory.researcher && [el("p.notice", `Give this token to ${memory.researcher.name}. It is shown only now.`), copyable(memory.researcher.token, "the token")]),
    card("Enrolment tokens",
      el("p.quiet", "A PC joins with one of these, or with the one that the server printed at its first start."),
      enrolment.length > 0 && table("Enrolment tokens", ["Name", "Made", revokeHeading()], enrolment.map(({ name, created_at }) =>
        el("tr", { "data-key": name }, el("td.prose", name), el("td", moment(created_at)), el("td", button("Revoke", "revokeEnrolment", { name }, ".small.danger"))))),
      el("div.buttons", buttonLink("Add PCs with a new token", "#/add"))))],
};

function researcherRow({ name, max_core_hours: hours }) {
  return el("tr", { "data-key": name }, el("td.prose", name),
    el("td", el("form.inline", { "data-submit": "setBudget", "data-name": name },
      el("input", { ...HOURS, name: "hours", value: hours ?? "", "aria-label": `Core-hours of ${name}` }), el("button.small", "Set"))),
    el("td", button("Revoke", "revokeResearcher", { name }, ".small.danger")));
}

export const addPcsPage = {
  adminOnly: "PCs can be added",
  load: () => get("ui/overview"),
  render: ({ pcs_enrolled }) => [el("section.card.narrow",
    el("h1", "Add PCs"),
    el("p.quiet", "The PCs join with a token of their own, which you can later revoke alone. Name it after the room or the occasion."),
    el("form.fields", { "data-submit": "addEnrolment" },
      field("Name of the token", "enrolment", {}, { required: true, placeholder: "room 4" }, ".wide"),
      field("This server, as the PCs reach it", "server", { server: location.href.split(/[?#]/)[0].replace(/\/$/, "") }, { type: "url", required: true }, ".wide"),
      el("button.primary", "Make the token"), errorLine()),
    memory.enrolment && commands(memory.enrolment),
    el("p", el("a", { href: "#/pcs" }, plural(pcs_enrolled, "PC")), " enrolled so far."))],
};

function commands({ name, token, server }) {
  const options = `--server ${/^[\w:/.%-]+$/.test(server) ? server : `"${server}"`} --token ${token}`;
  const isLoopback = /^(localhost|127\.|\[::1\])/.test(new URL(server).hostname);
  return [
    el("p.notice", `These commands hold the token “${name}”, which is shown only now.`),
    isLoopback && el("p.notice", "That address reaches the server only from its own machine. For other PCs, put the server's name in its place."),
    el("h2", "PCs with no Python or no internet"),
    el("p", "Run one of these on the server. Then unpack its archive on each PC, and run the installer in it as an administrator."),
    copyable(`graphseq-server kit windows ${options}`, "the command for Windows"),
    copyable(`graphseq-server kit linux ${options}`, "the command for Linux"),
    el("h2", "A PC that has graphseq"),
    copyable(`graphseq-worker ${options}`, "the worker's line"),
  ];
}

const readHours = ({ elements: { hours } }) => (hours.value === "" ? null : hours.valueAsNumber);

async function revoke(kind, name, effect) {
  if (!(await confirm(`Revoke the token of ${name}?`, effect, "Revoke the token"))) return;
  await send("DELETE", routeOf(kind, name));
  for (const shown of ["researcher", "enrolment"]) {
    if (memory[shown]?.name === name) delete memory[shown];
  }
  toast(`Revoked the token of ${name}.`);
}

export const tokenActions = {
  async addResearcher(form) {
    const name = form.elements.researcher.value.trim();
    memory.researcher = { name, ...(await post("api/v1/researchers", { name, max_core_hours: readHours(form) })) };
    form.reset();
  },
  async addEnrolment({ elements: { enrolment, server } }) {
    const name = enrolment.value.trim();
    memory.enrolment = { name, server: server.value, ...(await post("api/v1/enrolment-tokens", { name })) };
    enrolment.value = "";
  },
  async setBudget(form) {
    const hours = readHours(form);
    await send("PATCH", routeOf("researchers", form.dataset.name), { max_core_hours: hours });
    toast(`A campaign of ${form.dataset.name} may take ${hours ?? "any number of"} core-hours.`);
  },
  revokeResearcher: ({ name }) => revoke("researchers", name, "They are logged out, and can ask for nothing more. Their campaigns go on."),
  revokeEnrolment: ({ name }) => revoke("enrolment-tokens", name, "No more PCs can join with it. Those that have joined carry on."),
};
