// Requests to the service.

import { RefusedError } from "./errors.js";
import { notifyError } from "./notice.js";

/** @import { Query } from "./types.js" */

const TIMEOUT_MS = 5000;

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
 * Throws an error that can be shown.
 * @param {string} path
 * @param {Query} query
 * @param {RequestInit} [options]
 */
export async function request(path, query, options) {
  const response = await fetch(urlOf(path, query), { signal: timeoutSignal(), ...options }).catch(() => {
    throw new Error("The service does not answer.");
  });
  if (response.ok) return response;
  const [text, type] = [await response.text(), response.headers.get("Content-Type") ?? ""];
  const reason = type.includes("json") && text ? JSON.parse(text).error : type.includes("plain") && text.trim();
  const message = reason || `The service does not answer (${response.status}).`;
  throw [400, 503].includes(response.status) ? new RefusedError(message) : new Error(message);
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
