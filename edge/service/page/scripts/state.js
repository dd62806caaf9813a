// Polls the service's state while the page can be seen, and hands it to the parts that show it.

import { $ } from "./dom.js";
import { request } from "./requests.js";

/** @import { CameraControls, Pair, State, Viewer, ViewParams } from "./types.js" */

const SLOW_MS = 500;
const QUICK_MS = 100;
/** @type {((state: State) => void)[]} */
const listeners = [];
/** @type {(() => boolean)[]} */
const quickConditions = [];
let lastRequested = 0;
let lastAnswered = 0;
let timer = 0;

/** Names this page's stream. */
export const KEY = crypto.getRandomValues(new Uint32Array(2)).join("");
$("view").dataset.key = KEY;
/** Whether the service has stopped answering, and whether it says that it sends this page's stream. */
export const connection = { isLost: false, isStreaming: false };
/**
 * The point whose temperature is wanted.
 * @type {{ at: Pair | null }}
 */
export const probe = { at: null };

/** @param {(state: State) => void} listener */
export const onState = (listener) => listeners.push(listener);
/**
 * For the state of this page's own stream. While that is closed, what was shown of it stays.
 * @param {(viewer: Viewer) => void} listener
 */
export const onViewer = (listener) => onState((state) => state.viewer && listener(state.viewer));
/** @param {() => boolean} condition */
export const pollQuicklyWhile = (condition) => quickConditions.push(condition);

/**
 * @param {string} path
 * @param {RequestInit} [options]
 */
async function fetchState(path, options) {
  const serial = ++lastRequested;
  /** @type {{ result: State }} */
  const { result } = await (await request(path, { key: KEY, at: probe.at }, options)).json();
  if (serial < lastAnswered) return;
  lastAnswered = serial;
  Object.assign(connection, { isLost: false, isStreaming: Boolean(result.viewer) });
  for (const listener of listeners) {
    queueMicrotask(() => listener(result)); // So that a fault in one is not taken for a lost connection.
  }
}

/**
 * The header proves that this is the service's own page, whatever a proxy has rewritten.
 * @param {"control" | "view"} path
 * @param {Partial<ViewParams & CameraControls & { fit: string }>} values
 */
export function post(path, values) {
  const headers = { "Content-Type": "application/json", "X-Edge-Page": "1" };
  return fetchState(path, { method: "POST", headers, body: JSON.stringify(values) });
}

export async function poll() {
  clearTimeout(timer);
  if (document.hidden) return;
  await fetchState("state").catch(() => Object.assign(connection, { isLost: true, isStreaming: false }));
  clearTimeout(timer);
  const isQuick = connection.isStreaming && quickConditions.some((condition) => condition());
  timer = setTimeout(poll, isQuick ? QUICK_MS : SLOW_MS);
}

document.addEventListener("visibilitychange", poll);
poll();
