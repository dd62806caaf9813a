// The focus bar. The page holds the peak itself, so that resetting it disturbs no other viewer.

import { $, percent, setText } from "./dom.js";
import { addMeter } from "./meters.js";

// The peak stands here on the bar, and a figure this near to it counts as in focus.
const [PEAK_POSITION, NEAR_PEAK] = [0.92, 0.95];
let peak = 0;
let region = "";

/** @param {number} value */
const figure = (value) => value.toFixed(value < 100 ? 1 : 0);

$("focus-reset").onclick = () => {
  peak = 0;
};
$("focus-mark").style.left = percent(PEAK_POSITION);

addMeter("focus", $("show-focus"), $("focus-meter"), ({ value }, { controls: { zoom, center }, shown }) => {
  const now = JSON.stringify([zoom, center, shown]);
  peak = now === region ? Math.max(peak, value) : value; // Figures of different regions cannot be compared.
  region = now;
  const share = peak ? value / peak : 0;
  setText($("focus-value"), figure(value));
  setText($("focus-peak"), figure(peak));
  $("focus-fill").style.width = percent(PEAK_POSITION * share);
  $("focus-bar").setAttribute("aria-valuenow", (100 * share).toFixed(0));
  $("focus-bar").classList.toggle("at-peak", share >= NEAR_PEAK);
});
