// Palette, gamma and saturation, and the colour bar.

import { $, $button, $details, $input, $select, setSlider, setText, setValue, showLabelled } from "./dom.js";
import { change, onParams, params } from "./params.js";
import { onTone, onViewer } from "./state.js";

/** @import { ViewParams } from "./types.js" */

const GAMMA_STEP = 1.1;
/** @type {Partial<ViewParams>} */
const UNTOUCHED = { range: "none", gamma: 1, saturation: 1 };
const [palette, gamma, saturation] = [$select("colormap"), $input("gamma"), $input("saturation")];

palette.onchange = () => change({ colormap: palette.value });
gamma.oninput = () => change({ gamma: Number((GAMMA_STEP ** gamma.valueAsNumber).toFixed(2)) });
saturation.oninput = () => change({ saturation: saturation.valueAsNumber });
$("tone-reset").onclick = () => change(UNTOUCHED);

onParams((view) => {
  setValue(palette, view.colormap ?? "gray");
  setSlider(gamma, Math.round(Math.log(view.gamma) / Math.log(GAMMA_STEP)), view.gamma.toFixed(2));
  setSlider(saturation, view.saturation, view.saturation.toFixed(1));
  const isAdjusted = view.range !== null || view.gamma !== 1 || view.saturation !== 1;
  $button("tone-reset").disabled = !isAdjusted;
  setText($("tone-summary"), [view.colormap, isAdjusted && "adjusted"].filter(Boolean).join(", "));
});

onViewer(({ tone, controls }) => {
  $("color-bar").hidden = !tone?.palettes.length || controls.legend || !(tone.unit || controls.colormap);
});

onTone(({ isGrey, ...tone }) => {
  if (isGrey && !palette.length) {
    palette.append(...tone.palettes.map((name) => new Option(name)));
    setValue(palette, params.effective.colormap ?? "gray");
    if (tone.unit) $details("tone").open = true; // They are a thermal camera's main controls.
  }
  showLabelled(palette, isGrey);
  showLabelled(saturation, !isGrey);
  setText($("tone-title"), tone.unit ? "Palette and range" : isGrey ? "Tone" : "Tone and colour");
  $("bar-colors").style.setProperty("--colors", tone.colors.join());
});
