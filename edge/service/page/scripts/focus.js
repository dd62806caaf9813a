// The focus bar. The page holds the peak itself, so that resetting it disturbs no other viewer.

import { $, percent, setText } from "./dom.js";
import { addMeter } from "./meters.js";

// The peak stands here on the bar, and a figure this near to it counts as in focus.
const [PEAK_POSITION, NEAR_PEAK] = [0.92, 0.95];
// A rise or a fall counts once it has lasted so many readings, by this ratio and this difference. Noise makes none.
const [LASTING_READINGS, CLEAR_RATIO, CLEAR_DIFFERENCE] = [3, 1.3, 2];
const newSweep = () => ({ recent: /** @type {number[]} */ ([]), peak: 0, lowest: Infinity, risenTo: 0, fallenFrom: 0 });
let sweep = newSweep();
let region = "";

/** @param {number} value */
const figure = (value) => value.toFixed(value < 100 ? 1 : 0);
/** @type {(high: number, low: number) => boolean} */
const isClearlyAbove = (high, low) => high > Math.max(CLEAR_RATIO * low, low + CLEAR_DIFFERENCE);

/**
 * Whether the figure has risen to its peak and fallen again, by the rule of the window's bar. Until then, a better
 * focus may lie further on.
 * @param {number} value
 */
function hasPassedPeak(value) {
  sweep.recent = [...sweep.recent, value].slice(-LASTING_READINGS);
  sweep.peak = Math.max(sweep.peak, value);
  if (sweep.recent.length === LASTING_READINGS) {
    const [atLeast, atMost] = [Math.min(...sweep.recent), Math.max(...sweep.recent)];
    sweep.lowest = Math.min(sweep.lowest, atMost);
    if (isClearlyAbove(atLeast, sweep.lowest)) sweep.risenTo = Math.max(sweep.risenTo, atLeast);
    if (isClearlyAbove(sweep.risenTo, atMost)) sweep.fallenFrom = sweep.risenTo;
  }
  return sweep.fallenFrom > 0 && !isClearlyAbove(sweep.peak, sweep.fallenFrom);
}

for (const button of [$("focus-reset"), $("show-focus")]) {
  button.addEventListener("click", () => {
    sweep = newSweep();
  });
}

addMeter("focus", $("show-focus"), $("focus-meter"), ({ value }, { controls: { zoom, center }, shown }) => {
  const now = JSON.stringify([zoom, center, shown]);
  if (now !== region) [region, sweep] = [now, newSweep()]; // Figures of different regions cannot be compared.
  const hasPassed = hasPassedPeak(value);
  // While searching, the bar starts half full, and grows without reaching its end.
  const full = (hasPassed ? sweep.peak : sweep.peak + Math.min(sweep.lowest, sweep.peak)) || 1;
  setText($("focus-value"), figure(value));
  setText($("focus-peak"), figure(sweep.peak));
  $("focus-fill").style.width = percent((PEAK_POSITION * value) / full);
  $("focus-mark").style.left = percent((PEAK_POSITION * sweep.peak) / full);
  $("focus-advice").hidden = hasPassed;
  $("focus-bar").setAttribute("aria-valuenow", ((100 * value) / full).toFixed(0));
  $("focus-bar").classList.toggle("at-peak", hasPassed && value >= NEAR_PEAK * sweep.peak);
});
