// Puts the service's refusals, which are written for programs, into the page's words.

import { RefusedError } from "./errors.js";

export const NEEDS_PASSWORD = "a password is needed";
// A message begins with the key that it is about, which the control just used makes plain.
const LEADING_KEY = /^\w+: /;
// Outside the quotes around what the user typed.
const KEY_OR_FLAG = /^([^']|'[^']*')*?([a-z]_[a-z]|--[a-z])/;
/** Their refusals are written for the user, and say what to do. */
const PLAIN_SPOKEN = ["flat", "dark", "presets"];

/** The service says "not now" with one status, whether it lacks a signal or room. */
export const camera = { isOnline: true };

/**
 * @param {string} path
 * @param {Response} response
 * @param {string} reason
 */
function wordsFor(path, { status, headers }, reason) {
  const cause = reason.replace(LEADING_KEY, "");
  switch (status) {
    case 400:
      if (PLAIN_SPOKEN.includes(path)) return reason;
      return KEY_OR_FLAG.test(cause) || !cause ? "the service cannot show that" : cause;
    case 401:
      return NEEDS_PASSWORD;
    case 403:
      return "the service does not let this address in";
    case 503:
      if (!headers.has("Retry-After")) return null; // A proxy's.
      if (PLAIN_SPOKEN.includes(path)) return reason;
      if (path === "control" && !/memory|room/.test(reason)) return cause;
      if (path === "capture") return "the camera cannot take that picture just now";
      if (path === "stack" && reason.includes("memory")) return "there is too little memory for a stack, so zoom in";
      if (["snapshot", "stack"].includes(path) && !camera.isOnline) return "there is no signal from the camera";
      return "the service has no room for more just now";
    default:
      return null;
  }
}

/**
 * @param {string} path
 * @param {Response} response One that is not ok.
 */
export async function errorOf(path, response) {
  const [text, type] = [await response.text(), response.headers.get("Content-Type") ?? ""];
  const reason = type.includes("json") && text ? JSON.parse(text).error : type.includes("plain") && text.trim();
  const words = wordsFor(path, response, reason || "");
  if (words) return new RefusedError(words, { cause: reason });
  return new Error(`the service does not answer (${response.status})`);
}
