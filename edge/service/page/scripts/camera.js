// The camera's own controls, which act for every viewer. Each shows only if the camera has it.

import { $, $select, find, isPressed, setPressed, setText, setValue, showLabelled } from "./dom.js";
import { clamp } from "./geometry.js";
import { coalesced } from "./requests.js";
import { onState, post } from "./state.js";

/** @import { Camera, CameraControls } from "./types.js" */

/**
 * @typedef {object} Slider
 * @property {"exposure" | "gain" | "focus"} name
 * @property {string} label
 * @property {boolean} [logarithmic]
 * @property {number} [max]
 * @property {(value: number) => string} text
 */

/** @type {Slider[]} */
const SLIDERS = [
  {
    name: "exposure",
    label: "Exposure",
    logarithmic: true,
    max: 1000,
    text: (ms) => `${Number(ms.toPrecision(3))} ms`,
  },
  { name: "gain", label: "Gain", logarithmic: true, text: (gain) => `${gain.toFixed(1)}×` },
  { name: "focus", label: "Lens focus", text: (dioptres) => `${dioptres.toFixed(1)} dpt` },
];
/** @type {Record<string, string>} */
const NAMES = {
  ...Object.fromEntries(SLIDERS.map(({ name, label }) => [name, label])),
  white_balance: "White balance",
  sensor_mode: "Every pixel",
};
// A state that comes this soon may be older than the user's change.
const SETTLING_MS = 1000;
const template = find("#camera-slider", HTMLTemplateElement);
const whiteBalance = $select("white_balance");
/** @type {Partial<CameraControls>} */
let pending = {};
let changedAt = -Infinity;

const send = coalesced(async () => {
  const sent = pending;
  pending = {};
  await post("control", sent);
});

/** @param {Partial<CameraControls>} changes */
export function changeCamera(changes) {
  Object.assign(pending, changes);
  changedAt = performance.now();
  send();
}

/**
 * Adds its row, and gives the function that shows a state in it.
 * @param {Slider} slider
 * @returns {(camera: Camera, controls: CameraControls) => void}
 */
function addSlider({ name, label, logarithmic, max = Infinity, text }) {
  const row = find(".slider", HTMLElement, document.importNode(template.content, true));
  const output = find("output", HTMLOutputElement, row);
  const input = find("input", HTMLInputElement, row);
  const auto = find("button", HTMLButtonElement, row);
  const [toScale, fromScale] = logarithmic ? [Math.log, Math.exp] : [Number, Number];
  let [low, high] = [0, 0];
  Object.assign(find("label", HTMLLabelElement, row), { htmlFor: name, textContent: label });
  [input.id, auto.id] = [name, `${name}-auto`];
  auto.setAttribute("aria-label", `Auto ${label.toLowerCase()}`);
  template.before(row);

  /** @type {(value: number | undefined, isAuto: boolean) => void} */
  const show = (value, isAuto) => {
    setText(output, value === undefined ? "" : text(value));
    input.setAttribute("aria-valuetext", output.value);
    setPressed(auto, isAuto);
  };
  function setManually() {
    const [from, to] = [toScale(low), toScale(high)];
    const value = clamp(Number(fromScale(from + input.valueAsNumber * (to - from)).toPrecision(6)), low, high);
    show(value, false);
    changeCamera({ [name]: value });
  }
  input.oninput = setManually;
  auto.onclick = () => {
    if (isPressed(auto)) return setManually();
    setPressed(auto, true);
    changeCamera({ [name]: null });
  };

  return ({ limits, readings }, controls) => {
    const range = limits[name];
    row.hidden = !range;
    if (!range) return;
    [low, high] = [logarithmic ? Math.max(range[0], 0.01) : range[0], Math.min(range[1], max)];
    const value = controls[name] ?? readings[name];
    const [from, to, at] = [low, high, value ?? low].map((each) => toScale(each));
    setValue(input, (at - from) / (to - from));
    show(value, controls[name] === null);
  };
}

const sliders = SLIDERS.map(addSlider);
whiteBalance.onchange = () => changeCamera({ white_balance: whiteBalance.value });

export const isSettling = () => performance.now() - changedAt < SETTLING_MS;

onState(({ camera, controls }) => {
  if (isSettling()) return;
  const notes = Object.entries(camera.notes).map(([name, note]) => `${NAMES[name] ?? "Camera"}: ${note}.`);
  setText($("camera-notes"), notes.join(" "));
  $("camera-notes").hidden = !notes.length;
  for (const show of sliders) show(camera, controls);
  showLabelled(whiteBalance, Boolean(camera.limits.white_balance));
  setValue(whiteBalance, Array.isArray(controls.white_balance) ? "gains" : (controls.white_balance ?? "auto"));
  $("camera-controls").hidden = !camera.limits.white_balance && !SLIDERS.some(({ name }) => camera.limits[name]);
});
