// The queue, and then the campaigns that have ended.

import { link } from "./address.js";
import { el } from "./dom.js";
import { duration, moment, sentence, whole } from "./format.js";
import { button, buttonLink, campaignTitle, confirm, digits, progressBar, questionLine, shareDone, statusBadges, toast } from "./parts.js";
import { askAgainLink } from "./question.js";
import { get, memory, post } from "./server.js";

export const campaignsPage = {
  load: ({ skip }) => get("ui/campaigns", { skip }),
  render: ({ queue, finished, older }, { skip }) => [
    el("div.headline", el("h1", "The queue"), buttonLink("Ask for a count or a census", link("ask", memory.draft), ".primary")),
    queue.length === 0 && el("p.quiet", "Nothing is waiting to be counted."),
    ...queue.map((campaign) => campaignCard(campaign, queue)),
    finished.length > 0 && el("h1", "Finished"),
    ...finished.map((campaign) => campaignCard(campaign, queue)),
    el("div.buttons", skip && buttonLink("Newest", "#/campaigns"),
      older > 0 && buttonLink(`${whole(older)} older`, link("campaigns", { skip: Number(skip ?? 0) + finished.length }))),
  ],
};

function describePlace({ id, place }, queue) {
  const beside = queue.filter((other) => other.place === place && other.id !== id).map((other) => other.id);
  return `number ${place} in the queue${beside.length ? `, sharing the lab with campaign ${beside.join(", ")}` : ""}`;
}

function campaignCard(campaign, queue) {
  const { id, question, count, seconds_left: left } = campaign;
  const notes = [
    `Campaign ${id}, started ${moment(campaign.created_at)} by ${campaign.asked_by ?? "the admin"}`,
    `quorum ${campaign.quorum}`,
    !question && campaign.kernel,
    !campaign.audit && "audit off",
    count === null && shareDone(campaign),
    campaign.place && describePlace(campaign, queue),
    left !== null && `${duration(left)} left`,
    campaign.status === "paused" && `paused by ${campaign.paused_by_asker ? campaign.asked_by : "the admin"}`,
  ];
  return el("section.card.campaign", { "data-key": id, tabindex: -1 },
    el("div.headline", el("h2.title", el("a", { href: `#/?campaign=${id}` }, campaignTitle(campaign)),
      count !== null && !question && [" = ", digits(count)]), statusBadges(campaign)),
    question && questionLine(campaign),
    question && count !== null && el("p", el("b", digits(count)), ` at n = ${campaign.n}`),
    el("p.quiet", notes.filter(Boolean).join(" · ")),
    !campaign.finished_at && progressBar(campaign),
    el("p", campaign.stall && [el("b", campaign.stall), ` ${campaign.remedy}`], campaign.note || null),
    el("p.error", campaign.failure && `${sentence(campaign.failure)}.`),
    el("div.buttons", question && buttonLink("Results", `#/census/${id}`), buttonLink("Slices", `#/map?campaign=${id}`),
      campaign.actions.map((action) => control(campaign, action))));
}

function control(campaign, action) {
  const { id, title, question, asked_by: asker } = campaign;
  const asked = question ? ` ${questionLine(campaign).textContent}.` : "";
  const data = { id, name: `campaign ${id}, for ${title}`, about: `It was asked for by ${asker ?? "the admin"}.${asked}` };
  const atOnce = (label, route, done) => button(label, "controlCampaign", { id, name: data.name, route, done });
  switch (action) {
    case "pause": return atOnce("Pause", "pause", "Paused");
    case "resume": return atOnce("Resume", "resume", "Resumed");
    case "first": return atOnce("Go first", "first", "Put first");
    case "retry": return atOnce("Retry parked slices", "resume", "Retrying the parked slices of");
    case "approve": return button("Approve", "approveCampaign", data, ".primary");
    case "cancel": return button("Cancel", "cancelCampaign", data, ".danger");
    case "again": return askAgainLink(campaign);
    case "certificate": return el("a.button", { href: `api/v1/campaigns/${id}/certificate`, download: true }, "Download certificate");
  }
}

async function controlCampaign({ id, name, route, done }) {
  await post(`api/v1/campaigns/${id}/${route}`);
  toast(`${done} ${name}.`);
}

export const campaignActions = {
  controlCampaign,
  async approveCampaign({ id, name, about }) {
    const effect = `${about} It then runs to its end, however many core-hours that takes.`;
    if (await confirm(`Approve ${name}?`, effect, "Approve the campaign")) await controlCampaign({ id, name, route: "resume", done: "Approved" });
  },
  async cancelCampaign({ id, name, about }) {
    const effect = `${about} It cannot be resumed. Its finished lengths are kept, and are reused if the same is asked again.`;
    if (await confirm(`Cancel ${name}?`, effect, "Cancel the campaign")) await controlCampaign({ id, name, route: "cancel", done: "Cancelled" });
  },
};
