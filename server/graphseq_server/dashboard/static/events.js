import { linkWith } from "./address.js";
import { el } from "./dom.js";
import { buttonLink, eventTable, field, tick } from "./parts.js";
import { get } from "./server.js";

const PAGE_LENGTH = 100;

export const eventsPage = {
  adminOnly: "The event log shows",
  load: ({ before, search, routine }) => get("api/v1/events", { before, search, brief: routine !== "true", limit: PAGE_LENGTH }),
  render: (events, parameters) => [
    el("section.card",
      el("h1", "Events"),
      el("form.fields", { "data-kept": true },
        field("Search the events", "search", parameters, { type: "search", maxlength: 200 }),
        tick("Also the routine: stages, enrolments, logins, rulings and expired leases", "routine", parameters.routine === "true")),
      eventTable(events),
      el("div.buttons",
        parameters.before && buttonLink("Newest", linkWith({ before: null })),
        events.length === PAGE_LENGTH && buttonLink("Older", linkWith({ before: events.at(-1).id })))),
  ],
};
