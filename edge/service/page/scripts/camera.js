// The camera's own controls, which act for every viewer and are kept. Each shows only if the camera has it.

import { whileBusy } from "./actions.js";
import {
  $,
  $button,
  $input,
  $select,
  isPressed,
  setPressed,
  setSlider,
  setText,
  setValue,
  showLabelled,
} from "./dom.js";
import { clamp } from "./geometry.js";
import { notify, sentence } from "./notice.js";
import { params } from "./params.js";
import { coalesced } from "./requests.js";
import { control, onState } from "./state.js";

/** @import { Camera, CameraControls, SourceChanges } from "./types.js" */

/**
 * @typedef {object} Slider
 * @property {"exposure" | "gain" | "focus"} name
 * @property {boolean} [logarithmic]
 * @property {number} [max]
 * @property {(value: number) => string} text
 */

/** @type {Slider[]} */
const SLIDERS = [
  { name: "exposure", logarithmic: true, max: 1000, text: (ms) => `${Number(ms.toPrecision(3))} ms` },
  { name: "gain", logarithmic: true, text: (gain) => `${gain.toFixed(1)}×` },
  { name: "focus", text: (dioptres) => `${dioptres.toFixed(1)} dpt` },
];
/** @type {Record<string, string>} */
const NAMES = {
  exposure: "Exposure",
  gain: "Gain",
  ev: "Brightness",
  white_balance: "White balance",
  focus: "Lens focus",
  sensor_mode: "Every pixel",
};
const UNDER_SHARPNESS = ["focus", "sensor_mode"];
const ACTIONS = ["once", "lock"];
const STEPS_A_STOP = 3;
// A state that comes this soon may be older than the user's change.
const SETTLING_MS = 1000;
const [whiteBalance, ev, lock] = [$select("white_balance"), $input("ev"), $("lock-light")];
/** @type {SourceChanges} */
let pending = {};
let changedAt = -Infinity;
let wasWhiteSet = false;
/** @type {Camera["limits"]} */
let limits = {};

const send = coalesced(async () => {
  const sent = pending;
  pending = {};
  await control(sent);
});

/**
 * @param {SourceChanges} changes
 * @param {boolean} keep Not while a slider is dragged, since each kept change is a write to the Pi's memory card.
 */
export function changeCamera(changes, keep = true) {
  Object.assign(pending, changes, { keep: keep || Boolean(pending.keep) });
  changedAt = performance.now();
  send();
}

export const isSettling = () => performance.now() - changedAt < SETTLING_MS;

/**
 * Gives the function that shows a state in it.
 * @param {Slider} slider
 * @returns {(camera: Camera, controls: CameraControls) => void}
 */
function attachSlider({ name, logarithmic, max = Infinity, text }) {
  const [input, auto] = [$input(name), $(`${name}-auto`)];
  const [toScale, fromScale] = logarithmic ? [Math.log, Math.exp] : [Number, Number];
  let [low, high] = [0, 0];

  function setManually(keep = true) {
    const [from, to] = [toScale(low), toScale(high)];
    const value = clamp(Number(fromScale(from + input.valueAsNumber * (to - from)).toPrecision(6)), low, high);
    setSlider(input, input.valueAsNumber, text(value));
    setPressed(auto, false);
    changeCamera({ [name]: value }, keep);
  }
  input.oninput = input.onchange = ({ type }) => setManually(type === "change");
  auto.onclick = () => {
    if (isPressed(auto)) return setManually();
    setPressed(auto, true);
    changeCamera({ [name]: null });
  };

  return ({ limits, readings }, controls) => {
    const range = limits[name];
    showLabelled(input, Boolean(range));
    if (!range) return;
    [low, high] = [logarithmic ? Math.max(range[0], 0.01) : range[0], Math.min(range[1], max)];
    const value = controls[name] ?? readings[name];
    const [from, to, at] = [low, high, value ?? low].map((each) => toScale(each));
    setSlider(input, (at - from) / (to - from), value === undefined ? "" : text(value));
    setPressed(auto, controls[name] === null);
  };
}

/** @param {number} stops */
const evText = (stops) => `${stops > 0 ? "+" : ""}${stops.toFixed(1).replace("-", "−")} EV`;

/** @param {number} stops */
function showEv(stops) {
  setSlider(ev, Math.round(stops * STEPS_A_STOP), evText(stops));
  $button("ev-reset").disabled = !stops;
}

/** @param {number} stops */
function setEv(stops, keep = true) {
  showEv(stops);
  changeCamera({ ev: clamp(stops, ...(limits.ev ?? [0, 0])) }, keep);
}

/**
 * For a change whose values only the service knows, so that its answer is shown at once.
 * @param {SourceChanges} changes
 * @param {string} done
 */
async function act(changes, done) {
  changedAt = -Infinity;
  const { zoom, center, rotate, hflip, vflip } = params.effective;
  await control(changes, { zoom, center, rotate, hflip, vflip });
  notify(done);
}

/** Freeing the light leaves alone a white that had been set before this page locked it. */
function toggleLock() {
  const isLocked = isPressed(lock);
  if (!isLocked) wasWhiteSet = whiteBalance.value !== "auto";
  const balance = limits.white_balance && !wasWhiteSet && { white_balance: isLocked ? null : "lock" };
  if (isLocked) return act({ exposure: null, gain: null, ...balance }, "The exposure is automatic again.");
  return act({ exposure: "lock", ...balance }, "The light is locked.");
}

/** @param {Camera["notes"]} notes */
function showNotes(notes) {
  for (const id of ["camera-notes", "sharpness-notes"]) {
    const own = Object.entries(notes).filter(([name]) => UNDER_SHARPNESS.includes(name) === (id === "sharpness-notes"));
    setText($(id), own.map(([name, note]) => sentence(`${NAMES[name] ?? "Camera"}: ${note}`)).join(" "));
    $(id)
      .closest("details")
      ?.classList.toggle("troubled", own.length > 0);
  }
}

/**
 * @param {string[]} names
 * @param {CameraControls["white_balance"]} value
 */
function showWhiteBalance(names, value) {
  const choices = ["auto", ...names.filter((name) => !ACTIONS.includes(name))];
  if (whiteBalance.length !== choices.length + 1) {
    const held = Object.assign(new Option("held"), { hidden: true, disabled: true });
    whiteBalance.replaceChildren(...choices.map((name) => new Option(name)), held);
  }
  setValue(whiteBalance, choices.find((name) => name === (value ?? "auto")) ?? "held");
}

const sliders = SLIDERS.map(attachSlider);
ev.oninput = ev.onchange = ({ type }) => setEv(Number((ev.valueAsNumber / STEPS_A_STOP).toFixed(2)), type === "change");
$("ev-reset").onclick = () => setEv(0);
whiteBalance.onchange = () => changeCamera({ white_balance: whiteBalance.value });
$("set-white").onclick = () => whileBusy($("set-white"), () => act({ white_balance: "once" }, "White is set."));
lock.onclick = () => whileBusy(lock, toggleLock);

onState(({ camera, controls }) => {
  if (isSettling()) return;
  limits = camera.limits;
  const isExposureHeld = controls.exposure !== null && (controls.gain !== null || !limits.gain);
  showNotes(camera.notes);
  for (const show of sliders) show(camera, controls);
  showLabelled(ev, Boolean(limits.ev));
  showEv(controls.ev ?? 0);
  showLabelled(whiteBalance, Boolean(limits.white_balance));
  showWhiteBalance(camera.white_balances, controls.white_balance);
  $("set-white").hidden = !limits.white_balance;
  lock.hidden = camera.readings.exposure === undefined;
  setPressed(lock, isExposureHeld && (controls.white_balance !== null || !limits.white_balance));
  $("light").hidden = !(limits.ev || limits.white_balance || limits.exposure || limits.gain);
  const held = isPressed(lock) ? "locked" : isExposureHeld || controls.white_balance ? "manual" : "auto";
  setText($("light-summary"), controls.ev ? `${held}, ${evText(controls.ev)}` : held);
});
