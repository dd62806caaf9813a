// The hottest and coldest points, and the reading under the pointer or finger.

import { $, find, place, pointIn, setText } from "./dom.js";
import { clamp, clampPoint, MIDDLE, perAxis, placeKey } from "./geometry.js";
import { placeLabel } from "./labels.js";
import { isSettled, onParams, params } from "./params.js";
import { coalesced, request } from "./requests.js";
import { onLayout, seenPart } from "./screen.js";
import { KEY, onViewer, pollQuicklyWhile, probe } from "./state.js";
import { stream } from "./stream.js";

/** @import { Pair, State, Viewer } from "./types.js" */

const [LABEL_PIXELS, ABOVE_A_FINGER] = [13, 36];
const picture = $("view");
/** @type {Viewer | undefined} */
let latest;
/**
 * The reading at the point that the newest state was asked about.
 * @type {{ point: Pair | null, value: number | null }}
 */
let probed = { point: null, value: null };
let isFinger = false;
const isThermal = () => !$("temperatures").hidden;

/** @param {number | null} value */
const degrees = (value) => (value === null ? "–" : `${value.toFixed(1).replace("-", "−")} °C`);

/**
 * For each axis, -1 or 1 if the point is beyond that side of the stage, and 0 if it is not.
 * @param {Pair} point
 */
function sideOfStage(point) {
  const [from, to] = seenPart();
  return perAxis((axis) => Math.sign(point[axis] - clamp(point[axis], from[axis] - 1e-4, to[axis] + 1e-4)));
}

/**
 * A point that the stage cuts off has its label at the nearest edge, with an arrow.
 * @param {HTMLElement} spot
 * @param {Pair | null | undefined} point
 * @param {number | null | undefined} value
 */
function showSpot(spot, point, value, angle = -Math.PI / 4, distance = LABEL_PIXELS) {
  spot.hidden = !point || typeof value !== "number";
  if (!point || typeof value !== "number") return;
  const [across, down] = sideOfStage(point);
  const [label, text] = [find(".chip", HTMLElement, spot), degrees(value)];
  place(spot, point);
  const arrow = across ? "← →"[across + 1] : "↑ ↓"[down + 1];
  setText(label, (across < 0 ? `${arrow} ${text}` : `${text} ${arrow}`).trim());
  placeLabel(label, { point, angle, distance });
}

/** A reading is shown only at its own point, so none is while the pointer or the view is ahead of the service. */
function showSpots() {
  const isCurrent = latest && (isSettled() || placeKey(latest.controls) === placeKey(params.effective));
  const temperature = isCurrent && latest?.frozen === stream.isFrozen ? latest.temperature : null;
  const extremes = latest?.controls.legend ? null : temperature; // The service's legend has them.
  showSpot($("hottest"), extremes?.hottest, extremes?.max);
  showSpot($("coldest"), extremes?.coldest, extremes?.min);
  const isRead = probe.at && String(probed.point) === String(probe.at) && !sideOfStage(probe.at).some(Boolean);
  const value = temperature && isRead ? probed.value : null;
  if (isFinger) showSpot($("probe"), probe.at, value, -Math.PI / 2, ABOVE_A_FINGER);
  else showSpot($("probe"), probe.at, value);
}

/**
 * A finger leaves its point behind, so that the reading can be seen once it is lifted.
 * @param {PointerEvent} event
 */
function moveProbe(event) {
  const isProbing = isThermal() && event.type !== "pointerleave";
  if (!isProbing && event.pointerType === "touch") return;
  probe.at = isProbing ? clampPoint(pointIn(picture, event)) : null;
  isFinger = event.pointerType === "touch";
  showSpots();
}

/** It is the picture's own, unless that has slid to show the scene's edge. */
function middleOfStage() {
  const [from, to] = seenPart();
  const middle = perAxis((axis) => (from[axis] + to[axis]) / 2);
  const slide = Math.hypot((middle[0] - 0.5) * picture.clientWidth, (middle[1] - 0.5) * picture.clientHeight);
  return slide > 2 ? middle : MIDDLE;
}

const readMiddle = coalesced(async () => {
  const response = await request("state", { key: KEY, at: middleOfStage() }).catch(() => null);
  /** @type {State | undefined} */
  const state = (await response?.json())?.result;
  if (state?.viewer) setText($("temperature-center"), degrees(state.viewer.temperature?.at ?? null));
});

picture.addEventListener("pointerdown", moveProbe);
picture.addEventListener("pointermove", moveProbe);
picture.addEventListener("pointerleave", moveProbe);
pollQuicklyWhile(() => isThermal() && (!stream.isFrozen || String(probed.point) !== String(probe.at)));
onParams(showSpots);
onLayout(showSpots);

onViewer((viewer) => {
  const { temperature } = viewer;
  [latest, probed] = [viewer, { point: probe.answered, value: temperature?.at ?? null }];
  $("temperatures").hidden = !temperature;
  picture.classList.toggle("probing", Boolean(temperature));
  showSpots();
  if (!temperature) return;
  setText($("temperature-min"), degrees(temperature.min));
  setText($("temperature-max"), degrees(temperature.max));
  if (middleOfStage() === MIDDLE) setText($("temperature-center"), degrees(temperature.center));
  else readMiddle();
});
