// Routing, polling and the handling of clicks. A page is {load, render}, and may have:
// `adminOnly`, what a visitor is told it shows; `pin`, which gives parameters to keep in the
// address; `campaign`, which gives the one that it is about; and `pollMs`.

import { enter, isNewEntry, link, readAddress, remember } from "./address.js";
import { campaignActions, campaignsPage } from "./campaigns.js";
import { censusPage } from "./census.js";
import { el, show } from "./dom.js";
import { eventsPage } from "./events.js";
import { moment } from "./format.js";
import { limitActions, limitPage } from "./limits.js";
import { overviewActions, overviewPage } from "./overview.js";
import { button, card, copy, loginPrompt, toast } from "./parts.js";
import { pcActions, pcPage } from "./pc.js";
import { pcsPage } from "./pcs.js";
import { askActions, askPage } from "./question.js";
import { Refused, checkLogin, describe, giveUp, isAdmin, isLoggedIn, post, researcher } from "./server.js";
import { mapPage, slicePage, walkMap } from "./slices.js";
import { addPcsPage, tokenActions, tokensPage } from "./tokens.js";
import { usagePage } from "./usage.js";

const POLL_MS = 3000;
const TYPING_MS = 300;
const PAGES = new Map([
  ["", { ...overviewPage, tab: "Overview" }],
  ["map", { ...mapPage, tab: "Slices" }],
  ["campaigns", { ...campaignsPage, tab: "Campaigns" }],
  ["pcs", { ...pcsPage, tab: "PCs" }],
  ["usage", { ...usagePage, tab: "Usage" }],
  ["tokens", { ...tokensPage, tab: "Tokens" }],
  ["events", { ...eventsPage, tab: "Events" }],
  ["slice", { ...slicePage, under: "map" }],
  ["census", { ...censusPage, under: "campaigns" }],
  ["ask", { ...askPage, under: "campaigns" }],
  ["pc", { ...pcPage, under: "pcs" }],
  ["add", { ...addPcsPage, under: "pcs" }],
  ["limit", { ...limitPage, under: "pcs" }],
]);

const $ = (selector) => document.querySelector(selector);
const busyActions = new Set();
let drawn = { render: () => [] };
let answeredAt = null;
let turn = 0;
let timer;

async function loadPage({ name, id, parameters }) {
  const page = PAGES.get(name);
  const notice = (content) => ({ tab: page?.under ?? (page ? name : ""), render: () => [content] });
  try {
    await checkLogin();
    if (!page || (id !== undefined && !/^\d+$/.test(id))) throw new Refused("there is no page at this address");
    if (page.adminOnly && !isAdmin()) return notice(loginPrompt(page.adminOnly));
    const data = await page.load({ ...parameters, id: id ?? 0 });
    return {
      tab: page.under ?? name,
      render: () => page.render(data, readAddress().parameters),
      pin: page.pin?.(data),
      campaign: page.campaign?.(data),
      pollMs: page.pollMs,
    };
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
    return notice(card("Nothing to show", el("p", describe(error), " ", el("a", { href: "#/" }, "Go to the overview."))));
  }
}

async function refresh() {
  clearTimeout(timer);
  const myTurn = ++turn;
  let failure;
  const loaded = await loadPage(readAddress()).catch((error) => void (failure = error));
  if (myTurn !== turn) return; // a newer refresh has overtaken this one
  timer = setTimeout(poll, loaded?.pollMs ?? POLL_MS);
  $("#offline").hidden = Boolean(loaded);
  document.body.classList.toggle("stale", !loaded);
  if (!loaded) {
    giveUp();
    const since = answeredAt ? ` This is how things stood at ${moment(answeredAt, true)}.` : "";
    show($("#offline"), [new Text(`⚠ ${describe(failure)}${since} Trying again…`)]);
    return;
  }
  const isFirst = answeredAt === null;
  [drawn, answeredAt] = [loaded, Date.now() / 1000];
  if (loaded.pin) remember(loaded.pin);
  drawHeader();
  if (!isNewEntry()) return redraw();
  enter(() => {
    $("main").replaceChildren();
    if (!isFirst) $("main").focus();
    redraw();
  });
}

function poll() {
  if (!document.hidden) refresh();
}

function redraw() {
  if (!isNewEntry()) show($("main"), drawn.render());
}

function drawHeader() {
  const tabs = [...PAGES].filter(([, page]) => page.tab && !(page.adminOnly && researcher));
  show($("nav"), tabs.map(([name, page]) =>
    el("a", { href: link(name, { campaign: page.campaign && drawn.campaign }), "aria-current": name === drawn.tab && "page" }, page.tab)));
  show($("#account"), [researcher && el("span.name", researcher), button("Light/dark", "switchTheme"), isLoggedIn() ? button("Log out", "logOut") : button("Log in", "openLogin")]);
  document.title = `${PAGES.get(drawn.tab).tab} · graphseq`;
}

const ACTIONS = {
  ...overviewActions,
  ...campaignActions,
  ...askActions,
  ...pcActions,
  ...limitActions,
  ...tokenActions,
  copy,
  remember,
  openLogin: () => $("#login").showModal(),
  closeLogin: () => $("#login").close(),
  switchTheme() {
    const dark = localStorage.theme ? localStorage.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    document.documentElement.dataset.theme = localStorage.theme = dark ? "light" : "dark";
  },
  async logOut() {
    await post("ui/logout");
    if (readAddress().name === "ask") location.replace("#/campaigns");
  },
  async logIn(form) {
    await post("ui/login", { token: form.elements.token.value });
    form.reset();
    $("#login").close();
  },
};

/** A form's failure is shown in the form, and any other in a toast. */
async function act(name, argument, form = null) {
  if (busyActions.has(name)) return;
  busyActions.add(name);
  const errorLine = form?.querySelector("output") ?? null;
  errorLine?.replaceChildren();
  try {
    await ACTIONS[name](argument, redraw);
  } catch (error) {
    if (errorLine) errorLine.textContent = describe(error);
    else toast(describe(error));
  }
  busyActions.delete(name);
  redraw();
  await refresh();
  if (document.activeElement === document.body) $("main").focus({ preventScroll: true });
}

function keepField({ name, value, type, checked }) {
  remember({ [name]: type === "checkbox" ? String(checked) : value, before: null });
  redraw();
  clearTimeout(timer);
  timer = setTimeout(refresh, TYPING_MS);
}

async function arrive() {
  const token = location.hash.match(/^#login=(.+)/)?.[1];
  if (token) {
    turn += 1;
    history.replaceState(null, "", "#/");
    await post("ui/login", { token: decodeURIComponent(token) }).catch((error) => toast(describe(error)));
  }
  refresh();
}

document.addEventListener("click", (event) => {
  const pressed = event.target.closest("button");
  if (!pressed) return;
  // By the second click of a double click, another button may be under the pointer.
  if (event.detail > 1 && !pressed.matches(".sort")) return event.preventDefault();
  const { click, ...data } = pressed.dataset;
  if (click) act(click, data);
});
document.addEventListener("submit", (event) => {
  if (event.target.method === "dialog") return;
  event.preventDefault();
  if (event.target.dataset.submit) act(event.target.dataset.submit, event.target, event.target);
});
document.addEventListener("input", ({ target }) => target.closest("[data-kept]") && keepField(target));
document.addEventListener("keydown", (event) => event.target.matches(".map > .cell") && walkMap(event));
document.addEventListener("visibilitychange", poll);
addEventListener("hashchange", arrive);
if (localStorage.theme) document.documentElement.dataset.theme = localStorage.theme;
arrive();
