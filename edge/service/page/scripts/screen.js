// Shows one picture at a time, as large as fits or, zoomed, filling the stage. A canvas keeps the last one while no stream plays.

import { $, drawOn, find, pointIn } from "./dom.js";
import { centerOnStage, FILLING_ZOOM, growth, shape } from "./filling.js";
import { clamp, clampCenter, MIDDLE, perAxis } from "./geometry.js";
import { onViewer } from "./state.js";

/** @import { Pair } from "./types.js" */
/** @typedef {HTMLVideoElement | HTMLImageElement} StreamElement */

/** The aspect comes from a picture's rounded sides, so it is known only to within this share. */
const ASPECT_DOUBT = 0.01;

const still = find("#still", HTMLCanvasElement);
/** @type {(() => void)[]} */
const listeners = [];
// The picture's size: as it was decoded, as the service reports it, and without padding.
let coded = [0, 0];
let reported = [0, 0];
let size = [0, 0];
/** Of the last picture that was made to fit. A smaller one takes exactly its place. */
let fittedAspect = 0;
let view = { zoom: 1, center: MIDDLE };

/** @param {() => void} listener */
export const onLayout = (listener) => listeners.push(listener);

function stagePixels() {
  const { width, height } = $("stage").getBoundingClientRect();
  return perAxis((axis) => Math.max(1, Math.floor([width, height][axis] * devicePixelRatio)));
}

/**
 * The screen's pixels that the whole picture may take. They change in one step, since each new size restarts a video.
 * @param {number} zoom
 */
export function picturePixels(zoom) {
  const [width, height] = stagePixels();
  if (growth(zoom) === 1) return [width, height];
  const grown = growth(FILLING_ZOOM) * Math.min(width / shape.aspect, height);
  // The side that the stage cuts off gets some slack, so that the other alone decides, and leaves no gap.
  const [across, down] = width / height < shape.aspect ? [1 + ASPECT_DOUBT, 1] : [1, 1 + ASPECT_DOUBT];
  return [Math.round(grown * shape.aspect * across), Math.round(grown * down)];
}

/** The top left and bottom right corners of what is on the stage, in shares of the picture. */
export function seenPart() {
  const { left, top, right, bottom } = $("seen").getBoundingClientRect();
  return [pointIn($("view"), { clientX: left, clientY: top }), pointIn($("view"), { clientX: right, clientY: bottom })];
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
  if (Math.abs(size[0] / size[1] - shape.aspect) > ASPECT_DOUBT * shape.aspect) {
    shape.aspect = fittedAspect = size[0] / size[1];
    document.body.style.setProperty("--aspect", String(shape.aspect));
  }
  const space = stagePixels();
  const aspect = growth(view.zoom) > 1 ? shape.aspect : fittedAspect;
  const height = growth(view.zoom) * Math.min(space[0] / aspect, space[1]);
  const [wanted, sent] = [centerOnStage(view), clampCenter(view)];
  const isMadeToFit = Math.abs(height / size[1] - 1) < 0.004;
  if (isMadeToFit) fittedAspect = size[0] / size[1];
  const lengths = isMadeToFit ? size : [height * aspect, height];
  [
    ["width", "left", "right"],
    ["height", "top", "bottom"],
  ].forEach(([side, edge, farEdge], axis) => {
    const length = Math.round(lengths[axis]);
    const spare = space[axis] - length;
    const slide = (wanted[axis] - sent[axis]) * view.zoom * length;
    const start = Math.floor(clamp(spare / 2 - slide, Math.min(spare, 0), Math.max(spare, 0)));
    setLength(`--picture-${side}`, length);
    setLength(`--picture-${edge}`, start);
    setLength(`--cut-${edge}`, Math.max(-start, 0));
    setLength(`--cut-${farEdge}`, Math.max(start - spare, 0));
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
  // The report may be ahead of the pictures, or behind them.
  const real = isPadded ? reported : String(sides) === String(coded) ? size : sides;
  if (String([sides, real]) === String([coded, size])) return;
  const hasPaddedAspect = String(sides) === String(coded) && shape.aspect === sides[0] / sides[1];
  if (hasPaddedAspect) shape.aspect = 0;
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

/**
 * The service cannot tell this: to it, all centres that give the same window are one.
 * @param {{ zoom: number, center: Pair }} place
 */
export function lookAt({ zoom, center }) {
  if (String([zoom, center]) === String([view.zoom, view.center])) return;
  view = { zoom, center };
  layOut();
}

onViewer(({ resolution }) => {
  reported = [resolution.width, resolution.height];
});
new ResizeObserver(() => requestAnimationFrame(layOut)).observe($("stage"));
