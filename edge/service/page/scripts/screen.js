// Shows one picture at a time, as large as fits. A canvas keeps the last one while no stream plays.

import { $, drawOn, find } from "./dom.js";
import { perAxis } from "./geometry.js";
import { onViewer } from "./state.js";

/** @import { Pair } from "./types.js" */
/** @typedef {HTMLVideoElement | HTMLImageElement} StreamElement */

const still = find("#still", HTMLCanvasElement);
/** @type {(() => void)[]} */
const listeners = [];
// The picture's size: as it was decoded, as the service reports it, and without padding.
let coded = [0, 0];
let reported = [0, 0];
let size = [0, 0];
let aspect = 0;

/** @param {() => void} listener */
export const onLayout = (listener) => listeners.push(listener);

/** The screen's pixels that the picture may take. */
export function stagePixels() {
  const { width, height } = $("stage").getBoundingClientRect();
  return perAxis((axis) => Math.max(1, Math.floor([width, height][axis] * devicePixelRatio)));
}

/**
 * @param {StreamElement | ImageBitmap} source
 * @returns {Pair}
 */
function sizeOf(source) {
  if (source instanceof HTMLVideoElement) return [source.videoWidth, source.videoHeight];
  if (source instanceof HTMLImageElement) return [source.naturalWidth, source.naturalHeight];
  return [source.width, source.height];
}

/**
 * @param {string} name
 * @param {number} pixels
 */
const setLength = (name, pixels) => document.body.style.setProperty(name, `${pixels / devicePixelRatio}px`);

/** On whole pixels of the screen, so that a stream made to fit is not resampled again. */
function layOut() {
  if (!size[0]) return;
  // The stream's size follows the layout, so its rounding must not move the layout in turn.
  if (Math.abs(size[0] / size[1] - aspect) > 0.01 * aspect) {
    aspect = size[0] / size[1];
    document.body.style.setProperty("--aspect", String(aspect));
  }
  const space = stagePixels();
  const maxScale = Math.min(space[0] / size[0], space[1] / size[1]);
  const scale = Math.abs(maxScale - 1) < 0.004 ? 1 : maxScale;
  [
    ["width", "left"],
    ["height", "top"],
  ].forEach(([side, edge], axis) => {
    const length = Math.round(size[axis] * scale);
    setLength(`--picture-${side}`, length);
    setLength(`--picture-${edge}`, Math.floor((space[axis] - length) / 2));
    setLength(`--coded-${side}`, (length * coded[axis]) / size[axis]);
  });
  for (const listener of listeners) listener();
}

/**
 * H.264 pads an odd side with a pixel, which is no part of the picture.
 * @param {Pair} sides
 */
function updateSize(sides) {
  const isPadded = sides.every((side, axis) => side === reported[axis] + (reported[axis] % 2));
  const real = isPadded ? reported : sides;
  if (String([sides, real]) === String([coded, size])) return;
  [coded, size] = [sides, real];
  $("view").dataset.size = size.join("x");
  layOut();
}

/**
 * Copies a picture to the canvas.
 * @param {StreamElement | ImageBitmap} source
 */
export function paint(source) {
  const [width, height] = sizeOf(source);
  if (still.width !== width || still.height !== height) Object.assign(still, { width, height });
  drawOn(still, source);
  still.hidden = false;
  updateSize([width, height]);
}

/**
 * Puts a video or image under the canvas until `reveal`. At the signal, the canvas takes over its last picture.
 * @param {StreamElement} element
 * @param {AbortSignal} signal
 */
export function mount(element, signal) {
  $("view").prepend(element);
  signal.addEventListener("abort", () => {
    try {
      if (still.hidden && sizeOf(element)[0]) paint(element);
    } catch {
      // A broken one has no picture to give, so an older one stays.
    }
    still.hidden = false;
    element.remove();
    element.removeAttribute("src");
    if (element instanceof HTMLVideoElement) element.load();
  });
}

/** @param {StreamElement} element */
export function reveal(element) {
  if (!still.hidden) still.hidden = true;
  updateSize(sizeOf(element));
}

onViewer(({ resolution }) => {
  reported = [resolution.width, resolution.height];
});
new ResizeObserver(() => requestAnimationFrame(layOut)).observe($("stage"));
