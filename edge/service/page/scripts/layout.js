// Gives the picture more room: without the panel, or on the whole screen.

import { $, isPressed, onToggle, setPressed } from "./dom.js";

const IDLE_MS = 3000;
const sideways = matchMedia("(orientation: landscape) and (max-height: 30rem)");
const upright = matchMedia("(orientation: portrait)");
const { classList } = document.body;
let hadPanel = false;
let idleTimer = 0;

/** Where the picture is small, the meters go under it, and not over it. */
function placeMeters() {
  classList.toggle("meters-below", upright.matches || (sideways.matches && classList.contains("with-panel")));
}

/** @param {boolean} shown */
function showPanel(shown) {
  setPressed($("show-panel"), shown);
  classList.toggle("with-panel", shown);
  placeMeters();
}

/** @param {boolean} expanded */
function expand(expanded) {
  if (expanded === classList.contains("expanded")) return;
  if (expanded) hadPanel = isPressed($("show-panel"));
  setPressed($("full-screen"), expanded);
  classList.toggle("expanded", expanded);
  showPanel(!expanded && hadPanel);
}

function wake() {
  classList.remove("idle");
  clearTimeout(idleTimer);
  idleTimer = setTimeout(() => classList.add("idle"), IDLE_MS);
}

onToggle($("show-panel"), showPanel);
// Where the whole screen is not to be had, as on an iPhone, the picture fills the window.
onToggle($("full-screen"), (expanded) => {
  expand(expanded);
  if (expanded && document.fullscreenEnabled) document.documentElement.requestFullscreen().catch(() => {});
  if (!expanded && document.fullscreenElement) document.exitFullscreen();
});
document.addEventListener("fullscreenchange", () => expand(Boolean(document.fullscreenElement)));
for (const name of ["pointermove", "pointerdown", "keydown"]) document.addEventListener(name, wake, true);
sideways.onchange = () => (classList.contains("expanded") ? placeMeters() : showPanel(!sideways.matches));
upright.onchange = placeMeters;
showPanel(!sideways.matches);
