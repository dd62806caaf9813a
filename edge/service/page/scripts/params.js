// The parameters of this page's view. Whatever the user has not changed follows the shared view.

import { $ } from "./dom.js";
import { RefusedError } from "./errors.js";
import { growth } from "./filling.js";
import { isSamePoint, MIDDLE, orientationKey, oriented, unoriented } from "./geometry.js";
import { coalesced } from "./requests.js";
import { lookAt, picturePixels } from "./screen.js";
import { connection, onState, post } from "./state.js";

/** @import { LinkedView, Orientation, State, StreamRequest, ViewParams } from "./types.js" */

const RESIZE_DEBOUNCE_MS = 150;
const OWN_MARKS_ZOOM = 2;
/** The service would draw these where a picture that fills the stage is cut off, so the page then draws them. */
const WITHOUT_MARKS = { scale_bar: false, legend: false, crosshair: false };
/**
 * Until the first state comes.
 * @type {ViewParams}
 */
const DEFAULTS = {
  zoom: 1,
  center: MIDDLE,
  rotate: 0,
  hflip: false,
  vflip: false,
  method: "auto",
  rival: null,
  merge: "auto",
  steady: false,
  quality: 80,
  range: null,
  gamma: 1,
  saturation: 1,
  colormap: null,
  pixel_size: null,
  scale_bar: true,
  legend: false,
  crosshair: false,
  peaking: false,
  caption: null,
};

/**
 * What stands for null in a query, which cannot hold that.
 * @param {string} key
 */
export const nullText = (key) => (key === "caption" ? "" : "none");

/**
 * What the page's address asked for when it was opened, as the service read it.
 * @type {LinkedView}
 */
export const address = JSON.parse(document.body.dataset.address ?? "");

/**
 * `overrides` is what the user has changed, and `effective` the `shared` values with that laid over them. Gestures
 * change both at once, so that quick steps build on each other and not on a late answer.
 * @type {{ shared: ViewParams, overrides: Partial<ViewParams>, effective: ViewParams }}
 */
export const params = { shared: DEFAULTS, overrides: address.view, effective: laidOver(DEFAULTS, address.view) };

/** @type {((effective: ViewParams) => void)[]} */
const paramsListeners = [];
/** @type {(() => void)[]} */
const userChangeListeners = [];
/** @type {StreamRequest} */
let accepted = { overrides: params.overrides, chosen: params.overrides, fit: "" };
/** While the service records, its shared view is sharp by default, and a viewer's own is auto. */
let defaultMethod = DEFAULTS.method;
/** @type {Orientation | undefined} */
let sharedOrientation;
/** The service had no room for this page's view. */
let isSharedOnly = false;
let isSending = false;
let resizeTimer = 0;

/** @param {(effective: ViewParams) => void} listener */
export const onParams = (listener) => paramsListeners.push(listener);
/** @param {() => void} listener */
export const onUserChange = (listener) => userChangeListeners.push(listener);
/** Whether the service has answered the user's last change. */
export const isSettled = () => params.overrides === accepted.chosen;
/** Whether the page shows the shared view only because the service would not give its own. */
export const isRefused = () => isSharedOnly;

/**
 * @param {ViewParams} view
 * @param {Partial<ViewParams>} overrides
 * @returns {ViewParams}
 */
function laidOver(view, overrides) {
  const values = Object.entries(overrides).map(([key, value]) => [key, value === nullText(key) ? null : value]);
  return { ...view, ...Object.fromEntries(values) };
}

/** @returns {StreamRequest} */
export function streamRequest() {
  const { overrides: chosen, effective } = params;
  const overrides = { ...chosen, ...marksLeftOut() };
  return { overrides, chosen, fit: picturePixels(effective.zoom).join("x") };
}

/** The page draws these itself, so that a zoomed picture can come small and they stay crisp. */
function marksLeftOut() {
  const { zoom, crosshair, pixel_size } = params.effective;
  if (growth(zoom) > 1) return WITHOUT_MARKS;
  if (!params.overrides.zoom || zoom < OWN_MARKS_ZOOM) return {};
  return { ...(crosshair && { crosshair: false }), ...(pixel_size && { scale_bar: false }) };
}

/**
 * Notes what the service has given the stream.
 * @param {StreamRequest | null} requested Null if it had to be the shared view.
 */
export function markAccepted(requested) {
  isSharedOnly = !requested;
  if (isSharedOnly) params.overrides = {};
  accepted = requested ?? streamRequest();
}

/**
 * Takes back the changes that no stream has had yet, and tells whether the refused request had any.
 * @param {StreamRequest} refused
 */
export function revert(refused) {
  params.overrides = accepted.chosen;
  return refused.chosen !== accepted.chosen;
}

/**
 * The shared view's centre, in a picture that these overrides turn and flip.
 * @param {Partial<ViewParams>} overrides
 */
function sharedCenter(overrides) {
  const { shared } = params;
  return oriented(unoriented(shared.center, shared), { ...shared, ...overrides });
}

/**
 * Without what the user has changed back to the shared view's value, so that it follows again.
 * @param {Partial<ViewParams>} overrides
 * @param {string[]} keys Those just changed. Another's change to the same value drops nothing.
 */
function withoutShared(overrides, keys) {
  const { shared } = params;
  const { zoom, method, colormap } = { ...shared, ...overrides };
  const isSameCenter = !overrides.center || isSamePoint(overrides.center, sharedCenter(overrides));
  const isSamePlace = zoom === shared.zoom && (zoom === 1 || isSameCenter);
  /** @type {Record<string, boolean>} */
  const isSame = {
    zoom: isSamePlace,
    center: isSamePlace,
    method: method === shared.method && method !== "sharp", // See `defaultMethod`.
    colormap: (colormap ?? "gray") === (shared.colormap ?? "gray"),
  };
  const changed = keys.includes("zoom") ? [...keys, "center"] : keys;
  const kept = Object.entries(overrides).filter(([key, value]) => {
    const isShared =
      isSame[key] ??
      String(value ?? nullText(key)) === String(shared[/** @type {keyof ViewParams} */ (key)] ?? nullText(key));
    return !(isShared && changed.includes(key));
  });
  return Object.fromEntries(kept);
}

function updateEffective() {
  const { shared, overrides } = params;
  params.effective = laidOver({ ...shared, method: defaultMethod, center: sharedCenter(overrides) }, overrides);
  lookAt(params.effective);
  for (const listener of paramsListeners) listener(params.effective);
}

const send = coalesced(async () => {
  const sent = streamRequest();
  isSending = true;
  try {
    await post("view", { ...sent.overrides, fit: sent.fit });
    markAccepted(sent);
  } catch (error) {
    if (!(error instanceof RefusedError)) return; // No stream is open, and the next one gets them.
    revert(sent);
    accepted = { ...accepted, fit: sent.fit };
    throw error;
  } finally {
    isSending = false;
  }
});

/** @param {Partial<ViewParams>} overrides */
function setOverrides(overrides) {
  params.overrides = overrides;
  updateEffective();
  for (const listener of userChangeListeners) listener();
  send();
}

/** @param {Partial<ViewParams>} values */
export const change = (values) => setOverrides(withoutShared({ ...params.overrides, ...values }, Object.keys(values)));

/** @param {string[]} keys What is to follow the shared view again. */
export function follow(keys) {
  setOverrides(Object.fromEntries(Object.entries(params.overrides).filter(([key]) => !keys.includes(key))));
}

/** The stream's quality stays, since it suits this viewer's connection and is no part of the picture's look. */
export const followAll = () => follow(Object.keys(params.overrides).filter((key) => key !== "quality"));

function sendIfChanged() {
  const isResized = !isSharedOnly && !resizeTimer && streamRequest().fit !== accepted.fit;
  if (connection.isStreaming && !isSending && (!isSettled() || isResized)) send();
}

/**
 * The overrides with their centre on the same point of the scene, once the shared orientation has changed.
 * @param {Partial<ViewParams>} overrides
 * @param {Orientation} from
 * @param {Orientation} to
 */
function reoriented(overrides, from, to) {
  const before = { ...from, ...overrides };
  const after = { ...to, ...overrides };
  if (!overrides.center || orientationKey(before) === orientationKey(after)) return overrides;
  return { ...overrides, center: oriented(unoriented(overrides.center, before), after) };
}

/**
 * When someone shares a turn or a flip, the service moves the centre of each open stream, and the page adopts that.
 * The page moves it itself if its stream was closed then, or if it has sent or changed the old centre since.
 * @param {State} state
 */
function followOrientation({ controls, viewer }) {
  const { overrides } = params;
  const previous = sharedOrientation ?? controls;
  sharedOrientation = controls;
  params.overrides = reoriented(overrides, previous, controls);
  if (params.overrides === overrides || !overrides.center) return;
  const isSynced = viewer && !isSending && overrides === accepted.chosen;
  if (isSynced && !isSamePoint(viewer.controls.center, overrides.center)) {
    params.overrides = { ...overrides, center: viewer.controls.center };
    accepted = { ...accepted, chosen: params.overrides };
  } else {
    accepted = { ...accepted, chosen: reoriented(accepted.chosen, previous, controls) };
  }
}

onState((state) => {
  followOrientation(state);
  params.shared = state.controls;
  if (!params.overrides.method) defaultMethod = (state.viewer ?? state).controls.method;
  updateEffective();
  sendIfChanged();
});

new ResizeObserver(() => {
  clearTimeout(resizeTimer);
  resizeTimer = setTimeout(() => {
    resizeTimer = 0;
    sendIfChanged();
  }, RESIZE_DEBOUNCE_MS);
}).observe($("stage"));
