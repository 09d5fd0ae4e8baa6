import { el } from "./dom.js";
import { duration, moment, percent, sentence } from "./format.js";
import { badge, button, campaignTitle, card, confirm, doneWord, loginPrompt, progressBar, questionLine, toast, unconfirmedBadge } from "./parts.js";
import { loadProperties, questionForm } from "./question.js";
import { get, isAdmin, isLoggedIn, post, researcher } from "./server.js";

export const campaignsPage = {
  load: () => loadProperties().then(() => get("api/v1/campaigns")),
  render: (campaigns) => [
    ...(isLoggedIn() ? [questionForm(), newCampaignForm()] : [loginPrompt("Campaigns can be started and controlled", "researchers and the admin")]),
    ...campaigns.toReversed().map((campaign) => campaignCard(campaign, placeInQueue(campaign, campaigns))),
  ],
};

function newCampaignForm() {
  const number = (name, value, max) => el("input", { name, value, max, min: 1, type: "number", required: true });
  return card("Count G(n)", el("form.fields", { "data-submit": "startCampaign" },
    el("label", "Vertices, n", number("n", 29, 40)),
    el("label", "Quorum", number("quorum", 2, 5)),
    el("label", "Kernel", el("select", { name: "kernel" }, el("option", "simd"), el("option", "scalar"))),
    el("label.tick", el("input", { name: "audit", type: "checkbox", checked: true }), "Audit each slice"),
    el("button.primary", "Estimate and start…")));
}

/** From 1, among several that are running; otherwise 0. */
function placeInQueue(campaign, campaigns) {
  const queue = campaigns.filter(({ state }) => state === "running").sort((a, b) => b.priority - a.priority || a.n - b.n || a.id - b.id);
  return queue.length > 1 ? queue.indexOf(campaign) + 1 : 0;
}

function campaignCard(campaign, place) {
  const { id, question, state, seconds_left: left } = campaign;
  const notes = [
    `Campaign ${id}, started ${moment(campaign.created_at)} by ${campaign.asked_by ?? "the admin"}`,
    `quorum ${campaign.quorum}`,
    !question && campaign.kernel,
    !question && (campaign.audit ? "audit on" : "audit off"),
    `${percent(campaign.share_of_work.accepted)} ${doneWord(campaign)}`,
    place > 0 && `number ${place} in the queue`,
    left !== null && `${duration(left)} left`,
  ];
  return el("section.card",
    el("div.headline", el("h2.title", el("a", { href: `#/?campaign=${id}` }, campaignTitle(campaign))), badge(state), unconfirmedBadge(campaign)),
    question && questionLine(campaign),
    el("p.quiet", notes.filter(Boolean).join(" · ")),
    progressBar(campaign),
    el("p", campaign.stall && [el("b", campaign.stall), ` ${campaign.remedy}`], campaign.note),
    el("p.error", campaign.failure && `${sentence(campaign.failure)}.`),
    el("div.buttons", question && el("a.button", { href: `#/census/${id}` }, "Results"),
      el("a.button", { href: `#/map?campaign=${id}` }, "Slices"), (isAdmin() || (researcher && researcher === campaign.asked_by)) && controls(campaign, place)));
}

function controls(campaign, place) {
  const { id, state, slices } = campaign;
  const control = (label, action) => button(label, "controlCampaign", { id, action });
  return [
    state === "running" && control("Pause", "pause"),
    isAdmin() && place > 1 && control("Go first", "first"),
    state === "paused" && (isAdmin() || campaign.paused_by_asker ? control("Resume", "resume") : el("span.quiet", "The admin paused it.")),
    isAdmin() && state === "running" && slices.parked > 0 && control("Retry parked slices", "resume"),
    isAdmin() && state === "complete" && el("a.button", { href: `api/v1/campaigns/${id}/certificate`, download: true }, "Download certificate"),
    !["complete", "cancelled", "failed"].includes(state) && button("Cancel", "cancelCampaign", { id, title: campaignTitle(campaign) }, ".danger"),
  ];
}

export const campaignActions = {
  async startCampaign(form) {
    const { n, quorum, kernel, audit } = form.elements;
    const request = { n: n.valueAsNumber, quorum: quorum.valueAsNumber, kernel: kernel.value, audit: audit.checked };
    const { summary } = await post("api/v1/estimates", request);
    if (!(await confirm(`Count G(${request.n})?`, `Estimated time: ${summary}.`, "Start"))) return;
    toast("Planning…");
    const campaign = await post("api/v1/campaigns", request);
    toast(`Campaign ${campaign.id} for G(${campaign.n}) is ${campaign.state}.`);
  },
  controlCampaign: ({ id, action }) => post(`api/v1/campaigns/${id}/${action}`),
  async cancelCampaign({ id, title }) {
    const effect = "It cannot be resumed. Its finished lengths are kept, and are reused if the same is asked again.";
    if (await confirm(`Cancel ${title}?`, effect, "Cancel the campaign")) await post(`api/v1/campaigns/${id}/cancel`);
  },
};
