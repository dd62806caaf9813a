// How a zoomed picture fills a stage of another shape, such as a phone's upright screen.
//
// The service always sends a window of the picture's own shape. The page lays that out larger than the stage, which cuts
// off two of its sides. Near the scene's edge the window can go no further, and the page slides the picture instead.

import { $ } from "./dom.js";
import { clamp, clampCenter, perAxis } from "./geometry.js";

/** @import { Pair } from "./types.js" */

/** The picture grows to fill the stage by this zoom, which is one step of the keys. */
export const FILLING_ZOOM = 1.25;
/** Bars that less growth would close are not worth cutting the picture for. */
const LEAST_GROWTH = 1.15;

/** The picture's width over its height, once there is one. */
export const shape = { aspect: 0 };

/** How many times the stage is wider, and taller, than the picture at a zoom of 1. One of them is 1. */
function room() {
  const { width, height } = $("stage").getBoundingClientRect();
  const ratio = shape.aspect && width && height ? width / height / shape.aspect : 1;
  return [Math.max(ratio, 1), Math.max(1 / ratio, 1)];
}

/** Only for a user who has given the picture the whole window. */
function fullGrowth() {
  const { classList } = document.body;
  const needed = Math.max(...room());
  return needed > LEAST_GROWTH && (classList.contains("expanded") || !classList.contains("with-panel")) ? needed : 1;
}

/**
 * How many times larger than would fit the picture is laid out.
 * @param {number} zoom
 */
export const growth = (zoom) => fullGrowth() ** clamp(Math.log(zoom) / Math.log(FILLING_ZOOM), 0, 1);

/**
 * The zoom at which the scene is this many times larger on the screen, growth included.
 * @param {number} magnification
 */
export function zoomFor(magnification) {
  const filled = FILLING_ZOOM * fullGrowth();
  if (magnification >= filled || fullGrowth() === 1) return magnification / fullGrowth();
  return FILLING_ZOOM ** (Math.log(magnification) / Math.log(filled));
}

/**
 * The shares of the picture's width and height that are on the stage.
 * @param {number} zoom
 */
export const spanAt = (zoom) => perAxis((axis) => Math.min(room()[axis] / growth(zoom), 1));

/**
 * The point of the whole picture that is at the middle of the stage.
 * @param {{ center: Pair, zoom: number }} params
 */
export const centerOnStage = (params) => clampCenter(params, spanAt(params.zoom));

/**
 * Where an event is, in shares of the picture as it lies at a zoom of 1.
 * @param {{ clientX: number, clientY: number }} event
 */
export function pointOnStage({ clientX, clientY }) {
  const { left, top, width, height } = $("stage").getBoundingClientRect();
  const shares = [(clientX - left) / width, (clientY - top) / height];
  return perAxis((axis) => 0.5 + (shares[axis] - 0.5) * room()[axis]);
}
