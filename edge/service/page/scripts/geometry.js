// Points are [x, y], in shares of the picture on the screen or of the scene: the source before it is turned.

/** @import { Orientation, Pair, ViewParams } from "./types.js" */

/** @type {Pair} */
export const MIDDLE = [0.5, 0.5];
/** @type {Record<string, Pair>} */
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** @type {(value: (axis: 0 | 1) => number) => Pair} */
export const perAxis = (value) => [value(0), value(1)];

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @param {Pair} point */
export const clampPoint = (point) => perAxis((axis) => clamp(point[axis], 0, 1));

/**
 * The nearest centre at which the zoomed window is all inside the picture.
 * @param {{ center: Pair, zoom: number }} params
 * @param {Pair} span The part of that window which counts, about its middle.
 */
export function clampCenter({ center, zoom }, span = [1, 1]) {
  return perAxis((axis) => clamp(center[axis], span[axis] / zoom / 2, 1 - span[axis] / zoom / 2));
}

/** @type {(point: Pair, degrees: number) => Pair} */
export const turned = ([x, y], degrees) => (degrees ? turned([1 - y, x], degrees - 90) : [x, y]);

/** @type {(point: Pair, flips: Partial<Orientation>) => Pair} */
export const flipped = ([x, y], { hflip, vflip }) => [hflip ? 1 - x : x, vflip ? 1 - y : y];

/** @type {(point: Pair, orientation: Orientation) => Pair} */
export const oriented = (point, orientation) => flipped(turned(point, orientation.rotate), orientation);

/** @type {(point: Pair, orientation: Orientation) => Pair} */
export const unoriented = (point, orientation) => turned(flipped(point, orientation), (360 - orientation.rotate) % 360);

/** @param {Orientation} orientation */
export const orientationKey = ({ rotate, hflip, vflip }) => String([rotate, hflip, vflip]);

/**
 * Differs for views that have the scene in different places.
 * @param {ViewParams} params
 */
export const placeKey = (params) =>
  String([orientationKey(params), params.zoom, params.center.map((at) => at.toFixed(9))]);

/** @type {(first: Pair, second: Pair) => boolean} */
export const isSamePoint = (first, second) => Math.hypot(first[0] - second[0], first[1] - second[1]) < 1e-9;

/**
 * @param {Pair} point
 * @param {ViewParams} params
 */
export function toScreen(point, params) {
  const [unzoomed, center] = [oriented(point, params), clampCenter(params)];
  return perAxis((axis) => 0.5 + (unzoomed[axis] - center[axis]) * params.zoom);
}

/**
 * @param {Pair} point
 * @param {ViewParams} params
 */
export function toScene(point, params) {
  const center = clampCenter(params);
  const unzoomed = perAxis((axis) => center[axis] + (point[axis] - 0.5) / params.zoom);
  return unoriented(unzoomed, params);
}
