// Every URL is relative, so the dashboard works under any path prefix.

export class Refused extends Error {}
/** The server answers, but its database does not. */
export class Failing extends Error {}

const TIMEOUT_MS = { GET: 15_000, POST: 180_000 };
const LOGIN_CHECK_MS = 30_000;
let csrf = null;
/** The name of who is logged in; null for the admin, or for no one. */
export let researcher = null;
let loginKnownUntil = 0;
let changes = 0;

/** How far this browser's clock is behind the server's, in seconds. */
export let clockOffset = 0;

export const isLoggedIn = () => csrf !== null;
export const isAdmin = () => isLoggedIn() && researcher === null;

/** Cheap to call: it asks only after a change, or when the last answer is old. */
export async function checkLogin() {
  if (performance.now() < loginKnownUntil) return;
  const changesBefore = changes;
  ({ csrf, researcher } = await get("ui/login"));
  if (changes === changesBefore) loginKnownUntil = performance.now() + LOGIN_CHECK_MS;
}

export function get(path, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined);
  return call("GET", `${path}?${new URLSearchParams(given)}`);
}

export const post = (path, body = {}) => call("POST", path, JSON.stringify(body));

async function call(method, url, body) {
  const response = await fetch(url, {
    method,
    body,
    headers: { "Content-Type": "application/json", "X-CSRF-Token": csrf ?? "none" },
    signal: AbortSignal.timeout(TIMEOUT_MS[method]),
  });
  if (method === "POST" || response.status === 401) [loginKnownUntil, changes] = [0, changes + 1];
  if (response.status >= 500) throw new Failing((await response.json()).detail);
  clockOffset = (Date.parse(response.headers.get("Date")) - Date.now()) / 1000 || 0;
  const answer = response.status === 204 ? null : await response.json();
  if (!response.ok) throw Object.assign(new Refused(answer.detail), { place: answer.place });
  return answer;
}
