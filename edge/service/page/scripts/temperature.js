// The hottest and coldest points, and the reading under the pointer or finger.

import { $, find, place, pointIn, setText } from "./dom.js";
import { clampPoint } from "./geometry.js";
import { onViewer, pollQuicklyWhile, probe } from "./state.js";
import { stream } from "./stream.js";

/** @import { Pair } from "./types.js" */

// Nearer than this to the right or the top, a label goes on the other side of its point.
const LABEL_MARGINS = [110, 64];
const picture = $("view");
const isThermal = () => !$("temperatures").hidden;

/** @param {number | null} value */
const degrees = (value) => (value === null ? "–" : `${value.toFixed(1).replace("-", "−")} °C`);

/**
 * @param {HTMLElement} spot
 * @param {Pair} point
 */
function placeSpot(spot, [x, y]) {
  place(spot, [x, y]);
  spot.classList.toggle("right", (1 - x) * picture.clientWidth < LABEL_MARGINS[0]);
  spot.classList.toggle("high", y * picture.clientHeight < LABEL_MARGINS[1]);
}

/**
 * @param {HTMLElement} spot
 * @param {number | null} value
 */
function showSpot(spot, value) {
  spot.hidden = value === null;
  setText(find(".chip", HTMLElement, spot), degrees(value));
}

/**
 * A finger leaves its point behind, so that the reading can be seen once it is lifted.
 * @param {PointerEvent} event
 */
function moveProbe(event) {
  // Only a live picture can be read, and a reading must not be shown at another point than its own.
  const isProbing = isThermal() && !stream.isFrozen && event.type !== "pointerleave";
  if (!isProbing && event.pointerType === "touch") return;
  probe.at = isProbing ? clampPoint(pointIn(picture, event)) : null;
  if (!isProbing || (event.type === "pointerdown" && event.pointerType === "touch")) $("probe").hidden = true;
  if (probe.at) placeSpot($("probe"), probe.at);
  $("probe").classList.toggle("finger", event.pointerType === "touch");
}

picture.addEventListener("pointerdown", moveProbe);
picture.addEventListener("pointermove", moveProbe);
picture.addEventListener("pointerleave", moveProbe);
pollQuicklyWhile(isThermal);

onViewer(({ temperature, controls }) => {
  $("temperatures").hidden = !temperature;
  picture.classList.toggle("probing", Boolean(temperature));
  showSpot($("probe"), probe.at && temperature ? temperature.at : null);
  const extremes = controls.legend ? null : temperature; // The service's legend has them.
  showSpot($("hottest"), extremes?.max ?? null);
  showSpot($("coldest"), extremes?.min ?? null);
  if (!temperature) return;
  placeSpot($("hottest"), temperature.hottest);
  placeSpot($("coldest"), temperature.coldest);
  setText($("temperature-min"), degrees(temperature.min));
  setText($("temperature-center"), degrees(temperature.center));
  setText($("temperature-max"), degrees(temperature.max));
});
