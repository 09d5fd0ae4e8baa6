import { el } from "./dom.js";
import { eventTable } from "./parts.js";
import { get } from "./server.js";

const PAGE_LENGTH = 100;

export const eventsPage = {
  adminOnly: "The event log shows",
  load: ({ before }) => get("api/v1/events", { before, limit: PAGE_LENGTH }),
  render: (events, { before }) => [
    el("section.card",
      el("h1", "Events"),
      eventTable(events),
      el("div.buttons",
        before && el("a.button", { href: "#/events" }, "Newest"),
        events.length === PAGE_LENGTH && el("a.button", { href: `#/events?before=${events.at(-1).id}` }, "Older"))),
  ],
};
