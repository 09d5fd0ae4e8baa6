// A page's state is in its address, so that Back, a reload and a link all bring it back.

/** By entry of the history, how far the page and each of its tables were scrolled. */
const scrolls = new Map();
let entry = null;

export function readAddress() {
  const [path, query] = location.hash.slice(2).split(/\?(.*)/s);
  const [name, id] = path.split("/");
  return { path, name, id, parameters: Object.fromEntries(new URLSearchParams(query)) };
}

export function link(path, parameters = {}) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value || value === 0));
  return `#/${path}${query.size ? "?" : ""}${query}`;
}

/** The present address, with these parameters changed. */
export function linkWith(changes) {
  const { path, parameters } = readAddress();
  return link(path, { ...parameters, ...changes });
}

/** Changes the address, without a step in the history. */
export const remember = (changes) => history.replaceState(history.state, "", linkWith(changes));

export const isNewEntry = () => entry === null || history.state !== entry;

/** Calls `draw`, and scrolls to where the reader left this entry of the history, if they did. */
export function enter(draw) {
  const tables = () => [...document.querySelectorAll(".scroller")];
  scrolls.set(entry, [scrollY, ...tables().map((table) => table.scrollTop)]);
  entry = history.state ?? Math.random();
  history.replaceState(entry, "");
  draw();
  const [page = 0, ...inner] = scrolls.get(entry) ?? [];
  scrollTo(0, page);
  tables().forEach((table, index) => (table.scrollTop = inner[index] ?? 0));
}

history.scrollRestoration = "manual";
