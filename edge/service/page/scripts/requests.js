// Requests to the service.

import { $ } from "./dom.js";
import { RefusedError } from "./errors.js";
import { notifyError } from "./notice.js";
import { errorOf, NEEDS_PASSWORD } from "./refusals.js";

/** @import { Query } from "./types.js" */

const TIMEOUT_MS = 5000;

/** `authorization` is set once the page has had to ask for the password. Until then the browser sends its own. */
export const login = { authorization: "" };

/** @param {number} ms */
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Relative, so that the page works under a proxy's prefix; and without the user:password@ that fetch refuses.
 * @param {string} path
 * @param {Query} query
 */
export function urlOf(path, query) {
  const url = new URL(path, location.origin + location.pathname);
  for (const [name, value] of Object.entries(query)) {
    if (value !== null) url.searchParams.set(name, String(value));
  }
  return url.href;
}

function timeoutSignal() {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), TIMEOUT_MS);
  return controller.signal;
}

/**
 * Throws an error that can be shown. A refusal for want of the password opens the form that asks for it.
 * @param {string} path
 * @param {Query} query
 * @param {RequestInit} [options]
 */
export async function request(path, query, options) {
  const { authorization } = login;
  const isLockedOut = !$("login").hidden;
  // At once, so that signing in cannot come between a stream's refusal and its falling back to the shared view.
  if (isLockedOut && path !== "state") throw new RefusedError(NEEDS_PASSWORD);
  const headers = new Headers(options?.headers);
  headers.set("X-Edge-Page", "1"); // It proves that this is the service's own page, whatever a proxy has rewritten.
  // A password that is known to be wrong would count as a guess each time, and slow down the right one.
  if (authorization && !isLockedOut) headers.set("Authorization", authorization);
  const credentials = isLockedOut && !headers.has("Authorization") ? "omit" : "same-origin";
  const response = await fetch(urlOf(path, query), { signal: timeoutSignal(), ...options, headers, credentials }).catch(
    () => {
      throw new Error("the service does not answer");
    },
  );
  const isCurrent = authorization === login.authorization && isLockedOut === !$("login").hidden;
  if (isCurrent && response.headers.get("WWW-Authenticate")?.startsWith("Edge-Page")) $("login").hidden = false;
  if (!response.ok) throw await errorOf(path, response);
  if (isCurrent) $("login").hidden = true;
  return response;
}

/**
 * Wraps a task so that it never runs twice at once. Calls that come meanwhile make it run once more.
 * @param {() => Promise<void>} task
 */
export function coalesced(task) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    while (again) {
      again = false;
      await task().catch(notifyError);
    }
    running = false;
  };
}
