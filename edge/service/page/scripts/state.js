// Polls the service's state while the page can be seen, and hands it to the parts that show it.

import { $ } from "./dom.js";
import { RefusedError } from "./errors.js";
import { camera } from "./refusals.js";
import { request } from "./requests.js";

/** @import { Pair, Query, SourceChanges, State, Tone, Viewer, ViewParams } from "./types.js" */

const SLOW_MS = 500;
const QUICK_MS = 100;
/** @type {Tone} */
const PLAIN_COLOR = { low: 0, high: 255, unit: "", offers_full: true, colors: [], palettes: [] };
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
 * The point whose temperature is wanted, and the one that the newest state was asked about.
 * @type {{ at: Pair | null, answered: Pair | null }}
 */
export const probe = { at: null, answered: null };

/** @param {(state: State) => void} listener */
export const onState = (listener) => listeners.push(listener);
/**
 * For the state of this page's own stream. While that is closed, what was shown of it stays.
 * @param {(viewer: Viewer) => void} listener
 */
export const onViewer = (listener) => onState((state) => state.viewer && listener(state.viewer));
/**
 * Likewise, but not during an outage. Colour that is shown as it came has no tone in the state, and gets one here.
 * @param {(tone: Tone & { isGrey: boolean }, viewer: Viewer, state: State) => void} listener
 */
export function onTone(listener) {
  onState((state) => {
    if (!state.viewer?.field) return;
    const tone = state.viewer.tone ?? PLAIN_COLOR;
    listener({ ...tone, isGrey: tone.palettes.length > 0 }, state.viewer, state);
  });
}
/** @param {() => boolean} condition */
export const pollQuicklyWhile = (condition) => quickConditions.push(condition);

/**
 * @param {string} path
 * @param {RequestInit} [options]
 * @param {Query} [query]
 */
async function fetchState(path, options, query) {
  const [serial, at] = [++lastRequested, probe.at];
  /** @type {{ result: State }} */
  const { result } = await (await request(path, { ...query, key: KEY, at }, options)).json();
  if (serial < lastAnswered) return result;
  [lastAnswered, probe.answered, camera.isOnline] = [serial, at, result.source.online];
  Object.assign(connection, { isLost: false, isStreaming: Boolean(result.viewer) });
  for (const listener of listeners) {
    queueMicrotask(() => listener(result)); // So that a fault in one is not taken for a lost connection.
  }
  return result;
}

/**
 * @param {string} path One that answers with the state.
 * @param {object} values
 * @param {RequestInit} [options]
 * @param {Query} [query]
 */
export function post(path, values, options, query) {
  const headers = { "Content-Type": "application/json" };
  return fetchState(path, { ...options, method: "POST", headers, body: JSON.stringify(values) }, query);
}

/**
 * Changes the shared view or the source, by default for good. It may wait for frames, however slow they are.
 * @param {Partial<ViewParams> & SourceChanges} changes
 * @param {Query} [view] The one that is measured: its middle for white, or its frozen picture for a calibration.
 */
export const control = (changes, view) => post("control", { keep: true, ...changes }, { signal: null }, view);

export async function poll() {
  clearTimeout(timer);
  if (document.hidden) return;
  await fetchState("state").catch((error) => {
    Object.assign(connection, { isLost: !(error instanceof RefusedError), isStreaming: false });
  });
  clearTimeout(timer);
  const isQuick = connection.isStreaming && quickConditions.some((condition) => condition());
  timer = setTimeout(poll, isQuick ? QUICK_MS : SLOW_MS);
}

document.addEventListener("visibilitychange", poll);
poll();
