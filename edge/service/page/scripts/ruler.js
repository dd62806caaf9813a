// The ruler. Its ends are kept as points of the scene, so they stay there as the view moves.

import { $, onDrag, onToggle, place, pointIn, setText } from "./dom.js";
import { ARROWS, clampPoint, perAxis, toScene, toScreen } from "./geometry.js";
import { onTap } from "./gestures.js";
import { placeLabel } from "./labels.js";
import { inBestUnit } from "./lengths.js";
import { notify } from "./notice.js";
import { onLayout, seenPart } from "./screen.js";
import { onViewer } from "./state.js";

/** @import { Pair, Readings, ViewParams } from "./types.js" */

/**
 * In shares of what is on the stage.
 * @type {Pair[]}
 */
const INITIAL_ENDS = [
  [0.35, 0.6],
  [0.65, 0.6],
];
const [TICK_PIXELS, LABEL_PIXELS] = [9, 24];
const picture = $("view");
const handles = [...$("ruler").querySelectorAll("button")];
// The ruler's button shows only once a state has set these two.
/** @type {ViewParams} */
let controls;
/** @type {NonNullable<Readings["field"]>} */
let field;
/** @type {Pair[]} */
let ends = [];
let nextEnd = 0;
/** @type {Set<number>} */
let unplaced = new Set();

function pictureSize() {
  const { width, height } = picture.getBoundingClientRect();
  return [width, height];
}

/**
 * @param {number} length
 * @param {string} unit
 */
function lengthText(length, unit) {
  const [figure, name] = inBestUnit(length, unit);
  return `${figure < 1000 ? figure.toPrecision(4) : figure.toFixed(0)} ${name}`;
}

function length() {
  const [from, to] = ends.map((end) => toScreen(end, controls));
  return Math.hypot((to[0] - from[0]) * field.width, (to[1] - from[1]) * field.height);
}

export const lengthInPixels = () => length() / Number(controls.pixel_size ?? 1);

function draw() {
  if ($("ruler").hidden) return;
  const size = pictureSize();
  const points = ends.map((end) => toScreen(end, controls));
  const [from, to] = points.map((point) => perAxis((axis) => point[axis] * size[axis]));
  const angle = Math.atan((to[1] - from[1]) / (to[0] - from[0]) || 0);
  const normal = [Math.sin(angle), -Math.cos(angle)];
  /**
   * @param {Pair} point
   * @param {number} pixels
   */
  const offset = (point, pixels) => perAxis((axis) => point[axis] + pixels * normal[axis]);
  const ticks = [from, to].map((point) => `M${offset(point, TICK_PIXELS)}L${offset(point, -TICK_PIXELS)}`);
  for (const path of $("ruler").querySelectorAll("path")) path.setAttribute("d", `M${from}L${to}${ticks.join("")}`);
  for (const [index, handle] of handles.entries()) place(handle, points[index]);

  const point = perAxis((axis) => (points[0][axis] + points[1][axis]) / 2);
  placeLabel($("length"), { point, angle: angle - Math.PI / 2, distance: LABEL_PIXELS });
  setText($("length"), lengthText(length(), field.unit));
}

/**
 * @param {number} index
 * @param {Pair} point On the screen.
 */
function moveEnd(index, point) {
  ends[index] = clampPoint(toScene(clampPoint(point), controls));
  unplaced.delete(index);
  nextEnd = 1 - index;
  notify("");
  draw();
}

/** @param {Pair} point */
function initialEnd(point) {
  const [from, to] = seenPart();
  const inPicture = perAxis((axis) => from[axis] + point[axis] * (to[axis] - from[axis]));
  return toScene(inPicture, controls);
}

onToggle($("show-ruler"), (shown) => {
  [ends, nextEnd, unplaced] = [INITIAL_ENDS.map(initialEnd), 0, new Set([0, 1])];
  $("ruler").hidden = $("calibration").hidden = !shown;
  picture.classList.toggle("measuring", shown);
  notify(shown ? "Pick two points, or drag the ends." : "");
  draw();
});

onTap((point) => $("ruler").hidden || moveEnd(nextEnd, point));

handles.forEach((handle, index) => {
  // Once placed, an end keeps its distance from the finger, which would otherwise hide it.
  onDrag(handle, (grab) => {
    if (unplaced.has(index)) moveEnd(index, pointIn(picture, grab));
    const [grabbed, start] = [pointIn(picture, grab), toScreen(ends[index], controls)];
    return (event) => {
      const point = perAxis((axis) => start[axis] + pointIn(picture, event)[axis] - grabbed[axis]);
      moveEnd(index, point);
    };
  });
  handle.onkeydown = (event) => {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    const [start, size, pixels] = [toScreen(ends[index], controls), pictureSize(), event.shiftKey ? 10 : 1];
    const point = perAxis((axis) => start[axis] + (ARROWS[event.key][axis] * pixels) / size[axis]);
    moveEnd(index, point);
  };
});

onLayout(draw);
onViewer((viewer) => {
  if (!viewer.field) return;
  [controls, field] = [{ ...viewer.controls, ...viewer.at_rest }, viewer.field];
  $("show-ruler").hidden = false;
  draw();
});
