// Routing, polling and the handling of clicks. A page is {load, render, adminOnly}.

import { campaignActions, campaignsPage } from "./campaigns.js";
import { censusPage } from "./census.js";
import { el, patch } from "./dom.js";
import { eventsPage } from "./events.js";
import { moment, sentence } from "./format.js";
import { overviewActions, overviewPage } from "./overview.js";
import { button, card, loginPrompt, toast } from "./parts.js";
import { pcActions, pcPage, pcViewActions, pcsPage } from "./pcs.js";
import { questionActions, questionViewActions } from "./question.js";
import { Failing, Refused, checkLogin, isAdmin, isLoggedIn, post, researcher } from "./server.js";
import { mapPage, slicePage, walkMap } from "./slices.js";

const POLL_MS = 3000;
const PAGES = new Map([
  ["", { ...overviewPage, tab: "Overview" }],
  ["map", { ...mapPage, tab: "Slices" }],
  ["pcs", { ...pcsPage, tab: "PCs" }],
  ["campaigns", { ...campaignsPage, tab: "Campaigns" }],
  ["events", { ...eventsPage, tab: "Events" }],
  ["slice", { ...slicePage, under: "map" }],
  ["census", { ...censusPage, under: "campaigns" }],
  ["pc", { ...pcPage, under: "pcs" }],
]);

const $ = (selector) => document.querySelector(selector);
let draw = () => [];
let drawnAddress = null;
let answeredAt = null;
let turn = 0;
let timer;

function readAddress() {
  const [path, query] = location.hash.slice(2).split("?");
  const [name, id] = path.split("/");
  const parameters = { ...Object.fromEntries(new URLSearchParams(query)), id: Number(id) };
  return { name: PAGES.has(name) ? name : "", parameters };
}

async function loadPage(page, parameters) {
  try {
    await checkLogin();
    if (page.adminOnly && !isAdmin()) return () => [loginPrompt(page.adminOnly)];
    const data = await page.load(parameters);
    return () => page.render(data, parameters);
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
    return () => [card("Nothing to show", el("p", `${sentence(error.message)}.`))];
  }
}

async function refresh() {
  clearTimeout(timer);
  const myTurn = ++turn;
  const { name, parameters } = readAddress();
  let failure;
  const loaded = await loadPage(PAGES.get(name), parameters).catch((error) => void (failure = error));
  if (myTurn !== turn) return; // a newer refresh has overtaken this one
  timer = setTimeout(poll, POLL_MS);
  $("#offline").hidden = Boolean(loaded);
  document.body.classList.toggle("stale", !loaded);
  if (!loaded) {
    const since = answeredAt ? ` This is how things stood at ${moment(answeredAt, true)}.` : "";
    patch($("#offline"), [new Text(`⚠ ${describe(failure)}${since} Trying again…`)]);
    return;
  }
  [draw, answeredAt] = [loaded, Date.now() / 1000];
  drawHeader(PAGES.get(name).under ?? name);
  if (drawnAddress !== location.hash) {
    $("main").replaceChildren();
    if (drawnAddress !== null) $("main").focus();
    scrollTo(0, 0);
    drawnAddress = location.hash;
  }
  patch($("main"), draw());
}

function poll() {
  if (!document.hidden) refresh();
}

function drawHeader(current) {
  const tabs = [...PAGES].filter(([, page]) => page.tab && !(page.adminOnly && researcher));
  patch($("nav"), tabs.map(([name, { tab }]) => el("a", { href: `#/${name}`, "aria-current": name === current && "page" }, tab)));
  patch($("#account"), [researcher && el("span.name", researcher), button("Light/dark", "switchTheme"), isLoggedIn() ? button("Log out", "logOut") : button("Log in", "openLogin")].filter(Boolean));
  document.title = `${PAGES.get(current).tab} · graphseq`;
}

/** These change only what is shown, and work with the server down. */
const viewActions = {
  ...pcViewActions,
  ...questionViewActions,
  openLogin: () => $("#login").showModal(),
  closeLogin: () => $("#login").close(),
  switchTheme() {
    const dark = localStorage.theme ? localStorage.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    document.documentElement.dataset.theme = localStorage.theme = dark ? "light" : "dark";
  },
};

const serverActions = {
  ...overviewActions,
  ...campaignActions,
  ...pcActions,
  ...questionActions,
  logOut: () => post("ui/logout"),
  async logIn(form) {
    try {
      await post("ui/login", { token: form.elements.token.value });
      form.querySelector(".error").textContent = "";
      form.reset();
      $("#login").close();
    } catch (error) {
      form.querySelector(".error").textContent = describe(error);
    }
  },
};

const describe = (error) => (error instanceof Refused || error instanceof Failing ? `${sentence(error.message)}.` : "The server cannot be reached.");

const redraw = () => patch($("main"), draw());

async function act(name, argument) {
  if (name in viewActions) {
    viewActions[name](argument);
    redraw();
    return;
  }
  await serverActions[name](argument, redraw).catch((error) => toast(describe(error)));
  refresh();
}

async function arrive() {
  const token = location.hash.match(/^#login=(.+)/)?.[1];
  if (token) {
    history.replaceState(null, "", "#/");
    await post("ui/login", { token: decodeURIComponent(token) }).catch((error) => toast(describe(error)));
  }
  refresh();
}

document.addEventListener("click", ({ target }) => {
  const data = target.closest("[data-click]")?.dataset;
  if (data) act(data.click, { ...data });
});
document.addEventListener("submit", (event) => {
  if (!event.target.dataset.submit) return;
  event.preventDefault();
  act(event.target.dataset.submit, event.target);
});
document.addEventListener("input", (event) => event.target.dataset.input && act(event.target.dataset.input, event));
document.addEventListener("keydown", (event) => event.target.matches(".map > .cell") && walkMap(event));
document.addEventListener("visibilitychange", poll);
addEventListener("hashchange", arrive);
if (localStorage.theme) document.documentElement.dataset.theme = localStorage.theme;
arrive();
