// Every URL is relative, so the dashboard works under any path prefix.

export class Refused extends Error {}

const TIMEOUT_MS = { GET: 15_000, POST: 180_000 };
let csrf = null;

/** How far this browser's clock is behind the server's, in seconds. */
export let clockOffset = 0;

export const isAdmin = () => csrf !== null;

export async function checkLogin() {
  ({ csrf } = await get("ui/login"));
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
  if (response.status >= 500) throw new Error(`the server answered ${response.status}`);
  clockOffset = (Date.parse(response.headers.get("Date")) - Date.now()) / 1000 || 0;
  const answer = response.status === 204 ? null : await response.json();
  if (!response.ok) throw new Refused(answer.detail);
  return answer;
}
