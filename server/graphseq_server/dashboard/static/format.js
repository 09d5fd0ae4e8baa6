// Exact counts arrive as text and stay text. Numbers here are only rates, shares and times.

import { clockOffset } from "./server.js";

const SIZES = [["sextillion", 1e21], ["quintillion", 1e18], ["quadrillion", 1e15], ["trillion", 1e12], ["billion", 1e9], ["million", 1e6]];
const SPANS = [["years", 31_557_600], ["days", 86_400], ["h", 3600], ["min", 60]];

export const whole = (number) => Math.round(number).toLocaleString("en-US");
export const plural = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

const rounded = (amount) => (amount < 10 ? amount.toFixed(1) : whole(amount));

/** Rounded down, so that only a finished thing reads 100%. */
export const percent = (share) => `${(Math.floor(share * 1000) / 10).toFixed(1)}%`;

export function roughly(number) {
  const [word, size] = SIZES.find(([, size]) => number >= size) ?? [];
  return word ? `${rounded(number / size)} ${word}` : whole(number);
}

export function duration(seconds) {
  const [unit, length] = SPANS.find(([, length]) => seconds >= 2 * length) ?? [];
  return unit ? `${rounded(seconds / length)} ${unit}` : `${whole(Math.max(seconds, 0))} s`;
}

export const ago = (at) => `${duration(Date.now() / 1000 + clockOffset - at)} ago`;

export function moment(at, seconds = false) {
  const date = new Date(at * 1000);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], { dateStyle: today ? undefined : "medium", timeStyle: seconds ? "medium" : "short" });
}

export const hours = (amount) => (amount < 100 ? amount.toFixed(amount < 1 ? 3 : 1) : whole(amount));
export const speed = (perSecond) => `${roughly(perSecond)}/s`;
