"use strict";

const $ = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
// Relative, so that the page works under a proxy's prefix; and without the user:password@ that fetch refuses.
const address = (path) => new URL(path, location.origin + location.pathname);
const MOST_ZOOM = Number($("zoom").dataset.most);
const TIMEOUT_MS = 5000;

// ---- Talking to the service

// Gestures change `wanted` at once, and only the newest changes are sent, so that quick steps are never lost.
let wanted = { zoom: 1, center: [0.5, 0.5], method: "sharp", rival: null, quality: 80 };
let unsent = null;
let sending = false;
let edits = 0;
let streaming = false;
let noticeTimer;

async function ask(path, options) {
  const response = await fetch(address(path), { signal: AbortSignal.timeout(TIMEOUT_MS), ...options });
  if (response.ok) return response;
  const text = await response.text();
  throw new Error(text.startsWith("{") ? JSON.parse(text).error : text);
}

async function change(values) {
  Object.assign(wanted, values);
  unsent = { ...unsent, ...values };
  edits++;
  showControls();
  if (sending) return;
  sending = true;
  while (unsent) {
    const body = JSON.stringify(unsent);
    unsent = null;
    await ask("control", { method: "POST", headers: { "Content-Type": "application/json", "X-Edge-Page": "1" }, body }).catch(complain);
  }
  sending = false;
}

async function poll() {
  const editsBefore = sending ? -1 : edits;
  try {
    if (document.hidden) return;
    const { result } = await (await ask("state")).json();
    if (edits === editsBefore) wanted = result.controls;
    showControls();
    showStatus(result);
    // A browser does not report a stream that has ended, but the service knows when it has no viewers.
    if (!streaming || !result.stream.clients) startStream();
  } catch {
    showSignal("No connection");
    streaming = false;
  } finally {
    setTimeout(poll, 1000);
  }
}

function startStream() {
  $("live").src = address(`stream?${Date.now()}`);
  streaming = true;
}

async function save(format) {
  try {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(await (await ask(`snapshot?format=${format}`, { signal: null })).blob());
    link.download = `edge-${new Date().toISOString().replace(/[-:]|\.\d+/g, "")}.${format}`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  } catch (error) {
    complain(error);
  }
}

// ---- Showing the state

function complain(error) {
  Object.assign($("notice"), { textContent: error.message, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => ($("notice").hidden = true), 5000);
}

function showSignal(text) {
  $("signal").textContent = text;
  $("signal").classList.toggle("live", text === "Live");
}

function showControls() {
  const { zoom, method, rival, quality } = wanted;
  const values = { zoom: Math.log(zoom) / Math.log(MOST_ZOOM), method, rival: rival ?? "none", quality };
  for (const [id, value] of Object.entries(values)) {
    if ($(id).value !== String(value)) $(id).value = value;
  }
  $("zoom-value").value = `${zoom.toFixed(1)}×`;
  $("quality-value").value = quality;
  Object.assign($("left-label"), { textContent: method, hidden: !rival });
  Object.assign($("right-label"), { textContent: rival, hidden: !rival });
  $("reset").disabled = $("map").hidden = zoom === 1;
  $("view").classList.toggle("zoomed", zoom > 1);
  $("view").classList.toggle("split", Boolean(rival));
  const [left, top] = inside(wanted.center, zoom).map((middle) => `${100 * middle - 50 / zoom}%`);
  Object.assign($("window").style, { left, top, width: `${100 / zoom}%`, height: `${100 / zoom}%` });
}

function showStatus({ source, stream, scaler, encoder, outputs }) {
  const size = ({ width, height }) => `${width} × ${height}`;
  const { width, height } = source.resolution;
  if (height) document.body.style.setProperty("--aspect", width / height);
  $("camera").textContent = source.description;
  showSignal(source.online ? "Live" : "No signal");
  const rows = [
    ["Camera", source.fault ?? `${size(source.capture)}, ${source.captured_fps} fps`, source.fault],
    ["Pixels in view", size(source.shown)],
    ["Stream", `${size(source.resolution)}, ${stream.queued_fps} fps`],
    ["Scaling", `${scaler.ms.toFixed(1)} ms on ${scaler.backend}`],
    ["Encoding", `${encoder.ms.toFixed(1)} ms`],
    ["Viewers", stream.clients],
  ];
  for (const [name, { active, error }] of Object.entries(outputs)) {
    rows.push([name[0].toUpperCase() + name.slice(1), error ?? (active ? "on" : "waiting"), error]);
  }
  const cell = (tag, textContent, className = "") => Object.assign(document.createElement(tag), { textContent, className });
  $("status").replaceChildren(...rows.flatMap(([name, text, alarm]) => [cell("dt", name), cell("dd", text, alarm ? "alarm" : "")]));
}

// ---- Zoom and pan. Points are fractions of the picture on screen, measured from its middle.

const MIDDLE = [0, 0];
const inside = (center, zoom) => center.map((middle) => clamp(middle, 0.5 / zoom, 1 - 0.5 / zoom));

/** Zoom by a factor, and move what was under the point `from` to the point `to`. */
function move(factor, from, to = from) {
  const zoom = clamp(wanted.zoom * factor, 1, MOST_ZOOM);
  const center = inside(wanted.center, wanted.zoom).map((middle, axis) => middle + from[axis] / wanted.zoom - to[axis] / zoom);
  change({ zoom, center: inside(center, zoom) });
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
$("view").ondblclick = (event) => (wanted.zoom > 1 ? reset() : move(4, point(event)));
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

// ---- The panel

$("zoom").oninput = ({ target }) => change({ zoom: MOST_ZOOM ** target.value });
$("reset").onclick = reset;
$("method").onchange = ({ target }) => change({ method: target.value });
$("rival").onchange = ({ target }) => change({ rival: target.value === "none" ? null : target.value });
$("quality").oninput = ({ target }) => change({ quality: Number(target.value) });
$("save-jpeg").onclick = () => save("jpg");
$("save-png").onclick = () => save("png");
$("full-screen").onclick = () => $("stage").requestFullscreen();
$("full-screen").hidden = !document.fullscreenEnabled;
$("live").onerror = () => {
  streaming = false;
  if ($("live").src.startsWith("http")) complain(new Error("No stream: there may be too many viewers. Trying again."));
};

// A hidden tab lets go of the stream, so that the camera's computer can rest.
document.onvisibilitychange = () => (document.hidden ? ($("live").src = "data:,") : startStream());

poll();
