// The parameters of this page's view. Whatever the user has not changed follows the shared view.

import { $ } from "./dom.js";
import { RefusedError } from "./errors.js";
import { isSamePoint, MIDDLE, orientationKey, oriented, unoriented } from "./geometry.js";
import { notifyError } from "./notice.js";
import { coalesced } from "./requests.js";
import { stagePixels } from "./screen.js";
import { connection, onState, post } from "./state.js";

/** @import { Orientation, State, StreamRequest, ViewParams } from "./types.js" */

const RESIZE_DEBOUNCE_MS = 150;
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
  quality: 80,
  range: null,
  colormap: null,
  pixel_size: null,
  scale_bar: true,
  legend: false,
  crosshair: false,
  peaking: false,
};

/**
 * `overrides` is what the user has changed, and `effective` the service's values with that laid over them. Gestures
 * change both at once, so that quick steps build on each other and not on a late answer.
 * @type {{ overrides: Partial<ViewParams>, effective: ViewParams }}
 */
export const params = { overrides: {}, effective: DEFAULTS };

/** @type {((effective: ViewParams) => void)[]} */
const paramsListeners = [];
/** @type {(() => void)[]} */
const userChangeListeners = [];
/** @type {StreamRequest} */
let accepted = { overrides: params.overrides, fit: "" };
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
/** @returns {StreamRequest} */
export const streamRequest = () => ({ overrides: params.overrides, fit: stagePixels().join("x") });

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
  params.overrides = accepted.overrides;
  return refused.overrides !== accepted.overrides;
}

/** @param {ViewParams} base */
function updateEffective(base) {
  params.effective = { ...base, ...params.overrides };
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
  updateEffective(params.effective);
  for (const listener of userChangeListeners) listener();
  send();
}

/** @param {Partial<ViewParams>} values */
export const change = (values) => setOverrides({ ...params.overrides, ...values });
export const followShared = () => setOverrides({});
export const share = () => post("control", params.overrides).then(followShared, notifyError);

function sendIfChanged() {
  const isResized = !isSharedOnly && !resizeTimer && streamRequest().fit !== accepted.fit;
  if (connection.isStreaming && !isSending && (params.overrides !== accepted.overrides || isResized)) send();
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
  const isSynced = viewer && !isSending && overrides === accepted.overrides;
  if (isSynced && !isSamePoint(viewer.controls.center, overrides.center)) {
    params.overrides = { ...overrides, center: viewer.controls.center };
    accepted = { ...accepted, overrides: params.overrides };
  } else {
    accepted = { ...accepted, overrides: reoriented(accepted.overrides, previous, controls) };
  }
}

onState((state) => {
  followOrientation(state);
  updateEffective((state.viewer ?? state).controls);
  sendIfChanged();
});

new ResizeObserver(() => {
  clearTimeout(resizeTimer);
  resizeTimer = setTimeout(() => {
    resizeTimer = 0;
    sendIfChanged();
  }, RESIZE_DEBOUNCE_MS);
}).observe($("stage"));
