// Sets each label beside its point, where it is on the stage and covers nothing else.

import { $ } from "./dom.js";
import { clamp, perAxis } from "./geometry.js";

/** @import { Pair } from "./types.js" */
/** @typedef {{ left: number, top: number, right: number, bottom: number }} Box */
/**
 * @typedef {object} Anchor
 * @property {Pair} point In shares of the picture.
 * @property {number} angle Where the label would rather be, clockwise from the right.
 * @property {number} distance In pixels, from the point to the label's edge.
 */

const OBSTACLES = ".spot, .end, #locator, #scale, #split .chip, .card, #tools";
// Where nothing is free, a label had better cover a ring than some text.
const RING_WEIGHT = 0.01;
const [GAP, FURTHER] = [2, [0, 14, 30, 50, 80, 120]];
const TURNS = [0, -2, 2, 4, -1, 1, -3, 3].map((eighths) => (eighths * Math.PI) / 4);
/** @type {Map<HTMLElement, Anchor>} */
const anchors = new Map();
let isDue = false;

/** @type {(first: Box, second: Box) => number} */
function overlap(first, second) {
  const width = Math.min(first.right, second.right) - Math.max(first.left, second.left) + GAP;
  const height = Math.min(first.bottom, second.bottom) - Math.max(first.top, second.top) + GAP;
  return Math.max(width, 0) * Math.max(height, 0);
}

/**
 * The places that a label may take, the best first.
 * @param {HTMLElement} label
 * @param {Anchor} anchor
 * @returns {Box[]}
 */
function placesFor(label, { point, angle, distance }) {
  const [picture, seen] = [$("view").getBoundingClientRect(), $("seen").getBoundingClientRect()];
  const { width, height } = label.getBoundingClientRect();
  const x = clamp(picture.left + point[0] * picture.width, seen.left, seen.right);
  const y = clamp(picture.top + point[1] * picture.height, seen.top, seen.bottom);
  return FURTHER.flatMap((further) =>
    TURNS.map((turn) => {
      const towards = [Math.cos(angle + turn), Math.sin(angle + turn)];
      const [across, down] = perAxis(
        (axis) => towards[axis] * (distance + further) + (clamp(2 * towards[axis], -1, 1) * [width, height][axis]) / 2,
      );
      const left = clamp(x + across - width / 2, seen.left + GAP, seen.right - width - GAP);
      const top = clamp(y + down - height / 2, seen.top + GAP, seen.bottom - height - GAP);
      return { left, top, right: left + width, bottom: top + height };
    }),
  );
}

/** In the document's order, so that the label which follows the pointer gives way, and pushes no other about. */
function arrange() {
  isDue = false;
  const picture = $("view").getBoundingClientRect();
  const obstacles = [...document.querySelectorAll(OBSTACLES)].map((each) => ({
    box: /** @type {Box} */ (each.getBoundingClientRect()),
    weight: each.matches(".spot, .end") ? RING_WEIGHT : 1,
  }));
  for (const label of $("view").querySelectorAll(".chip")) {
    const anchor = label instanceof HTMLElement && label.offsetWidth && anchors.get(label);
    if (!anchor) continue;
    const places = placesFor(label, anchor);
    const covered = places.map((place) =>
      obstacles.reduce((sum, { box, weight }) => sum + weight * overlap(place, box), 0),
    );
    const best = places[covered.indexOf(Math.min(...covered))];
    const origin = label.offsetParent?.getBoundingClientRect() ?? picture;
    Object.assign(label.style, { left: `${best.left - origin.left}px`, top: `${best.top - origin.top}px` });
    obstacles.push({ box: best, weight: 1 });
  }
}

/**
 * @param {HTMLElement} label
 * @param {Anchor} anchor
 */
export function placeLabel(label, anchor) {
  anchors.set(label, anchor);
  if (!isDue) queueMicrotask(arrange);
  isDue = true;
}
