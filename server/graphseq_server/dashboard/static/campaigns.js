import { el } from "./dom.js";
import { duration, moment, percent } from "./format.js";
import { badge, button, card, confirm, loginPrompt, progressBar, toast } from "./parts.js";
import { get, isAdmin, post } from "./server.js";

export const campaignsPage = {
  load: () => get("api/v1/campaigns"),
  render: (campaigns) => [
    isAdmin() ? newCampaignForm() : loginPrompt("Campaigns can be started and controlled"),
    ...campaigns.toReversed().map(campaignCard),
  ],
};

function newCampaignForm() {
  const number = (name, value, max) => el("input", { name, value, max, min: 1, type: "number", required: true });
  return card("Start a campaign", el("form.fields", { "data-submit": "startCampaign" },
    el("label", "Vertices, n", number("n", 29, 40)),
    el("label", "Quorum", number("quorum", 2, 5)),
    el("label", "Kernel", el("select", { name: "kernel" }, el("option", "simd"), el("option", "scalar"))),
    el("label.tick", el("input", { name: "audit", type: "checkbox", checked: true }), "Audit each slice"),
    el("button.primary", "Estimate and start…")));
}

function campaignCard(campaign) {
  const { id, n, state, seconds_left: left } = campaign;
  const notes = [
    `Campaign ${id}, started ${moment(campaign.created_at)}`,
    `quorum ${campaign.quorum}`,
    campaign.kernel,
    campaign.audit ? "audit on" : "audit off",
    `${percent(campaign.share_of_work.accepted)} verified`,
    left !== null && `${duration(left)} left`,
  ];
  return el("section.card",
    el("div.headline", el("h2.title", el("a", { href: `#/?campaign=${id}` }, `G(${n})`)), badge(state)),
    el("p.quiet", notes.filter(Boolean).join(" · ")),
    progressBar(campaign),
    el("p", campaign.stall && [el("b", campaign.stall), ` ${campaign.remedy}`]),
    el("div.buttons", el("a.button", { href: `#/map?campaign=${id}` }, "Slices"), isAdmin() && controls(campaign)));
}

function controls({ id, n, state, slices }) {
  const control = (label, action) => button(label, "controlCampaign", { id, action });
  return [
    state === "running" && control("Pause", "pause"),
    state === "paused" && control("Resume", "resume"),
    state === "running" && slices.parked > 0 && control("Retry parked slices", "resume"),
    state === "complete" && el("a.button", { href: `api/v1/campaigns/${id}/certificate`, download: true }, "Download certificate"),
    !["complete", "cancelled"].includes(state) && button("Cancel", "cancelCampaign", { id, n }, ".danger"),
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
  async cancelCampaign({ id, n }) {
    const effect = "It cannot be resumed. Finished stages are kept and reused; the others would start from nothing.";
    if (await confirm(`Cancel G(${n})?`, effect, "Cancel the campaign")) await post(`api/v1/campaigns/${id}/cancel`);
  },
};
