// The palette and range of a grey source, and its colour bar.

import { $, $input, $select, setPressed, setText, setValue, setValueUnlessFocused } from "./dom.js";
import { clamp } from "./geometry.js";
import { change, params } from "./params.js";
import { onViewer } from "./state.js";

/** @import { Pair } from "./types.js" */

const inputs = [$input("range-low"), $input("range-high")];
const palette = $select("colormap");
/** @type {Pair} */
let shownRange = [0, 255];
const lockedRange = () => (Array.isArray(params.effective.range) ? params.effective.range : null);

$("range-auto").onclick = () => change({ range: "auto" });
$("range-full").onclick = () => change({ range: "full" });
$("range-lock").onclick = () => change({ range: lockedRange() ? "auto" : shownRange });
palette.onchange = () => change({ colormap: palette.value });
inputs.forEach((input, index) => {
  input.onchange = () => {
    const [low, high] = lockedRange() ?? shownRange;
    if (input.value) change({ range: index ? [low, input.valueAsNumber] : [input.valueAsNumber, high] });
  };
});

/**
 * Tenths of a degree, or as many decimals as tell hundredths of the range apart.
 * @param {Pair} range
 * @param {string} unit
 */
function rangeTexts([low, high], unit) {
  const decimals = unit ? 1 : clamp(Math.ceil(2 - Math.log10(high - low)), 0, 12);
  return [low, high].map((end) => end.toFixed(decimals));
}

onViewer(({ tone, controls }) => {
  $("tone").hidden = !tone;
  $("color-bar").hidden = !tone || controls.legend || !(tone.unit || controls.colormap);
  // An automatic range is known once a frame has been shown.
  if (!tone || tone.low === null || tone.high === null) return;
  const texts = rangeTexts([tone.low, tone.high], tone.unit);
  const { range, colormap } = params.effective;
  shownRange = [Number(texts[0]), Number(texts[1])];
  setText($("tone-title"), tone.unit ? "Temperature" : "Tone");
  setText($("range-unit"), tone.unit ? `Ends, ${tone.unit}` : "Ends");
  if (!palette.length) palette.append(...tone.palettes.map((name) => new Option(name)));
  setValue(palette, colormap ?? "gray");
  const mode = lockedRange() ? "lock" : (range ?? (tone.low === 0 && tone.high === 255 ? "full" : "auto"));
  for (const name of ["auto", "full", "lock"]) setPressed($(`range-${name}`), name === mode);
  for (const [index, input] of inputs.entries()) setValueUnlessFocused(input, (lockedRange() ?? texts)[index]);
  setText($("bar-low"), `${texts[0]} ${tone.unit}`.trim());
  setText($("bar-high"), `${texts[1]} ${tone.unit}`.trim());
  $("bar-colors").style.setProperty("--colors", tone.colors.join());
});
