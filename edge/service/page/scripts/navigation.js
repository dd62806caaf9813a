// Zoom, pan, turn and mirror.

import { $, $button, $input, setPressed, setSlider } from "./dom.js";
import { centerOnStage, FILLING_ZOOM, growth, spanAt, zoomFor } from "./filling.js";
import { clamp, flipped, MIDDLE, perAxis, turned } from "./geometry.js";
import { change, follow, onParams, params } from "./params.js";

/** @import { Pair } from "./types.js" */

const slider = $input("zoom");
const MAX_ZOOM = Number(slider.dataset.max);
const CLOSE_UP = 4;

/** @param {number} zoom */
export const zoomText = (zoom) => `${zoom.toFixed(1)}×`;
const hasMoved = () => "zoom" in params.overrides || "center" in params.overrides;
/** Back to the shared view's place or, from there, out to the whole picture. */
export const reset = () => (hasMoved() ? follow(["zoom", "center"]) : change({ zoom: 1, center: MIDDLE }));

/**
 * Moves what was under the point `from` to the point `to`. They count as `pointOnStage` does.
 * @param {number} wanted
 */
export function zoomTo(wanted, from = MIDDLE, to = from) {
  const before = params.effective.zoom;
  const zoom = wanted < 1 + 1e-6 ? 1 : Math.min(wanted, MAX_ZOOM);
  if (zoom === 1 && before === 1) return;
  const [middle, was, is] = [centerOnStage(params.effective), before * growth(before), zoom * growth(zoom)];
  const center = perAxis((axis) => middle[axis] + (from[axis] - 0.5) / was - (to[axis] - 0.5) / is);
  change({ zoom, center: centerOnStage({ center, zoom }) });
}

/**
 * Makes the scene larger on the screen by this factor, so that it stays under the fingers.
 * @param {number} factor
 * @param {Pair} from
 */
export function magnify(factor, from, to = from) {
  const { zoom } = params.effective;
  zoomTo(factor === 1 ? zoom : zoomFor(zoom * growth(zoom) * factor), from, to);
}

/** @param {Pair} point */
export const closeIn = (point) => zoomTo(clamp(zoomFor(CLOSE_UP), FILLING_ZOOM, CLOSE_UP), point);

/** @param {Pair} by In shares of what is on the stage. */
export function pan(by) {
  const { zoom } = params.effective;
  const to = perAxis((axis) => 0.5 - by[axis] * spanAt(zoom)[axis] * growth(zoom));
  zoomTo(zoom, MIDDLE, to);
}

/**
 * A centre that follows the shared view stays on its subject by itself.
 * @param {(center: Pair) => Pair} move
 */
const ownCenter = (move) => (params.overrides.center ? { center: move(params.overrides.center) } : {});

/**
 * About what is in view. Under one mirror, a turn on the screen is a turn of the source the other way.
 * @param {90 | 270} degrees Clockwise on the screen.
 */
export function turn(degrees) {
  const { rotate, hflip, vflip } = params.effective;
  const step = hflip === vflip ? degrees : 360 - degrees;
  change({ rotate: (rotate + step) % 360, ...ownCenter((center) => turned(center, degrees)) });
}

slider.oninput = () => change({ zoom: MAX_ZOOM ** slider.valueAsNumber });
$("reset").onclick = reset;
$("turn").onclick = () => turn(90);
for (const flip of /** @type {const} */ (["hflip", "vflip"])) {
  $(flip).onclick = () =>
    change({ [flip]: !params.effective[flip], ...ownCenter((center) => flipped(center, { [flip]: true })) });
  onParams((effective) => setPressed($(flip), effective[flip]));
}

onParams(({ zoom }) => {
  setSlider(slider, Math.log(zoom) / Math.log(MAX_ZOOM), zoomText(zoom));
  $button("reset").disabled = zoom === 1 && !hasMoved();
  $("view").classList.toggle("zoomed", zoom > 1);
});
