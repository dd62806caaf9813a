// Zoom, pan and turn. Points are fractions of the picture on screen, measured from its middle.

const MIDDLE = [0, 0];

/** Zoom by a factor, and move what was under the point `from` to the point `to`. */
function move(factor, from, to = from) {
  const zoom = clamp(seen.zoom * factor, 1, MOST_ZOOM);
  const center = inside(seen.center, seen.zoom).map((middle, axis) => middle + from[axis] / seen.zoom - to[axis] / zoom);
  change({ zoom, center: inside(center, zoom) });
}

/** A quarter turn clockwise on the screen, about what is in view. Under one mirror that is a turn the other way. */
function turn() {
  const [x, y] = seen.center;
  change({ rotate: (seen.rotate + (seen.hflip === seen.vflip ? 90 : 270)) % 360, center: [1 - y, x] });
}

function mirror(axis) {
  const flip = ["hflip", "vflip"][axis];
  change({ [flip]: !seen[flip], center: seen.center.map((middle, each) => (each === axis ? 1 - middle : middle)) });
}

function point({ clientX, clientY }) {
  const box = $("view").getBoundingClientRect();
  return [(clientX - box.left) / box.width - 0.5, (clientY - box.top) / box.height - 0.5];
}

const pointers = new Map();

function grip() {
  const [first, second = first] = pointers.values();
  const middle = { clientX: (first.clientX + second.clientX) / 2, clientY: (first.clientY + second.clientY) / 2 };
  return { middle: point(middle), spread: Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY) };
}

const reset = () => change({ zoom: 1, center: [0.5, 0.5] });
const KEYS = {
  "+": () => move(1.25, MIDDLE),
  "=": () => move(1.25, MIDDLE),
  "-": () => move(0.8, MIDDLE),
  0: reset,
  t: turn,
  x: () => mirror(0),
  y: () => mirror(1),
  ArrowLeft: () => move(1, MIDDLE, [0.1, 0]),
  ArrowRight: () => move(1, MIDDLE, [-0.1, 0]),
  ArrowUp: () => move(1, MIDDLE, [0, 0.1]),
  ArrowDown: () => move(1, MIDDLE, [0, -0.1]),
};

$("view").onpointerdown = (event) => {
  if (event.button) return;
  $("view").setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, event);
};
$("view").onpointermove = (event) => {
  if (!pointers.has(event.pointerId)) return;
  const before = grip();
  pointers.set(event.pointerId, event);
  const after = grip();
  move(before.spread && after.spread ? after.spread / before.spread : 1, before.middle, after.middle);
};
$("view").onpointerup = $("view").onpointercancel = (event) => pointers.delete(event.pointerId);
$("view").ondblclick = (event) => (seen.zoom > 1 ? reset() : move(4, point(event)));
$("view").onwheel = (event) => {
  event.preventDefault();
  // A wheel may count in lines, and a pinch on a touchpad arrives as small steps with Ctrl held.
  const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1);
  move(2 ** (-clamp(pixels, -300, 300) / 300), point(event));
};
document.onkeydown = (event) => {
  if (!KEYS[event.key] || event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
  event.preventDefault();
  KEYS[event.key]();
};
