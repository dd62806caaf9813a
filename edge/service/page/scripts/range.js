// The range of values that is shown: typed ends for a grey source, and black and white points for colour.

import { $, $input, setPressed, setSlider, setText, setValueUnlessFocused, showLabelled } from "./dom.js";
import { clamp } from "./geometry.js";
import { notify } from "./notice.js";
import { change, follow, onParams, params } from "./params.js";
import { onTone } from "./state.js";

/** @import { Pair, ViewParams } from "./types.js" */

const inputs = [$input("range-low"), $input("range-high")];
const sliders = [$input("black"), $input("white")];
/** @type {Pair} */
let shownRange = [0, 255];
/**
 * Ends that were typed, and make no range yet. The low one may be above the high one that is about to be replaced.
 * @type {Set<HTMLInputElement>}
 */
const drafts = new Set();
/** @type {"auto" | "full"} */
let defaultRange = "auto";
/**
 * What freeing the range goes back to.
 * @type {"auto" | "full" | null}
 */
let freeRange = null;
const lockedRange = () => (Array.isArray(params.effective.range) ? params.effective.range : null);

/** @param {ViewParams["range"]} range */
function setRange(range) {
  if (drafts.size) notify("");
  drafts.clear();
  for (const input of inputs) input.removeAttribute("aria-invalid");
  // The shared view may have the same range without naming it.
  if (params.shared.range === null && range === defaultRange) follow(["range"]);
  else change({ range });
}

/**
 * With a decimal point or comma, and perhaps °C. A comma that could mark thousands gives NaN, as other text does.
 * @param {string} text
 */
function parseEnd(text) {
  const plain = text
    .normalize("NFKC")
    .replace("−", "-")
    .replace(/\s|[°o]?c\s*$|°\s*$/gi, "");
  const isClear = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(plain) && !/^[-+]?[1-9]\d{0,2},\d{3}$/.test(plain);
  return isClear ? Number(plain.replace(",", ".")) : Number.NaN;
}

/** Says why the drafts are not in force. */
function explainDrafts() {
  if (!drafts.size) return;
  for (const input of drafts) input.setAttribute("aria-invalid", "true");
  const isUnread = inputs.some(({ value }) => Number.isNaN(parseEnd(value)));
  notify(isUnread ? "Give each end as a number, such as 20.5 or 29000." : "The low end must be below the high end.");
}

$("range-auto").onclick = () => setRange("auto");
$("range-full").onclick = () => setRange("full");
$("range-lock").onclick = () => setRange(lockedRange() ? (freeRange ?? defaultRange) : shownRange);
for (const slider of sliders) {
  slider.oninput = () => {
    const [black, white] = sliders.map((each) => each.valueAsNumber);
    // The one that moves pushes the other along.
    setRange(slider === sliders[0] ? [black, Math.max(white, black + 1)] : [Math.min(black, white - 1), white]);
  };
}
for (const input of inputs) {
  input.onchange = () => {
    const [low, high] = inputs.map(({ value }) => parseEnd(value));
    if (low < high) return setRange([low, high]);
    if (input.value.trim()) drafts.add(input);
    else drafts.delete(input);
  };
  input.onkeyup = ({ key }) => key !== "Enter" || explainDrafts();
  input.onblur = ({ relatedTarget }) => inputs.some((each) => each === relatedTarget) || explainDrafts();
}

/**
 * Tenths of a degree, or as many decimals as tell hundredths of the range apart.
 * @param {Pair} range
 * @param {string} unit
 */
function rangeTexts([low, high], unit) {
  const decimals = unit ? 1 : clamp(Math.ceil(2 - Math.log10(high - low)), 0, 12);
  return [low, high].map((end) => end.toFixed(decimals));
}

function show() {
  const mode = lockedRange() ? "lock" : (params.effective.range ?? defaultRange);
  if (mode === "auto" || mode === "full") freeRange = mode;
  for (const name of ["auto", "full", "lock"]) setPressed($(`range-${name}`), name === mode);
  for (const [index, end] of (lockedRange() ?? shownRange).entries()) setSlider(sliders[index], end, end.toFixed(0));
}

onTone(({ isGrey, ...tone }, { controls }) => {
  $("ends").hidden = !isGrey;
  for (const slider of sliders) showLabelled(slider, !isGrey);
  $("range-full").hidden = !(tone.offers_full || controls.range === "full");
  // An automatic range is known once a frame has been shown.
  if (tone.low === null || tone.high === null) return;
  const texts = isGrey
    ? rangeTexts([tone.low, tone.high], tone.unit)
    : [tone.low, tone.high].map((end) => end.toFixed(0));
  shownRange = [Number(texts[0]), Number(texts[1])];
  if (controls.range === null) defaultRange = tone.low === 0 && tone.high === 255 ? "full" : "auto";
  setText($("range-unit"), tone.unit ? `Ends, ${tone.unit}` : "Ends");
  setText($("bar-low"), `${texts[0]} ${tone.unit}`.trim());
  setText($("bar-high"), `${texts[1]} ${tone.unit}`.trim());
  for (const [index, input] of inputs.entries()) {
    if (!drafts.has(input)) setValueUnlessFocused(input, (lockedRange() ?? texts)[index]);
  }
  show();
});
onParams(show);
