// Zoom, pan, turn and mirror.

import { $, $button, $input, setPressed, setText, setValue } from "./dom.js";
import { clamp, clampCenter, flipped, MIDDLE, perAxis, turned } from "./geometry.js";
import { change, onParams, params } from "./params.js";

const slider = $input("zoom");
const MAX_ZOOM = Number(slider.dataset.max);

/** @param {number} zoom */
export const zoomText = (zoom) => `${zoom.toFixed(1)}×`;
export const reset = () => change({ zoom: 1, center: MIDDLE });

/**
 * Zoom by a factor, and move what was under the point `from` to the point `to`.
 * @param {number} factor
 */
export function move(factor, from = MIDDLE, to = from) {
  const before = params.effective.zoom;
  const zoom = clamp(before * factor, 1, MAX_ZOOM);
  if (zoom === 1 && before === 1) return;
  const middle = clampCenter(params.effective);
  const center = perAxis((axis) => middle[axis] + (from[axis] - 0.5) / before - (to[axis] - 0.5) / zoom);
  change({ zoom, center: clampCenter({ center, zoom }) });
}

/**
 * About what is in view. Under one mirror, a turn on the screen is a turn of the source the other way.
 * @param {90 | 270} degrees Clockwise on the screen.
 */
export function turn(degrees) {
  const { rotate, hflip, vflip, center } = params.effective;
  change({ rotate: (rotate + (hflip === vflip ? degrees : 360 - degrees)) % 360, center: turned(center, degrees) });
}

slider.oninput = () => change({ zoom: MAX_ZOOM ** slider.valueAsNumber });
$("reset").onclick = reset;
$("turn").onclick = () => turn(90);
for (const flip of /** @type {const} */ (["hflip", "vflip"])) {
  $(flip).onclick = () =>
    change({ [flip]: !params.effective[flip], center: flipped(params.effective.center, { [flip]: true }) });
  onParams((effective) => setPressed($(flip), effective[flip]));
}

onParams(({ zoom }) => {
  setValue(slider, Math.log(zoom) / Math.log(MAX_ZOOM));
  slider.setAttribute("aria-valuetext", zoomText(zoom));
  setText($("zoom-value"), zoomText(zoom));
  $button("reset").disabled = zoom === 1;
  $("view").classList.toggle("zoomed", zoom > 1);
});
