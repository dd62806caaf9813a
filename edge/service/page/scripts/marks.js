// Switches for what the service does to the picture, and the page's own marks for a zoomed picture.

import { $, $input, setPressed, setText, showLabelled } from "./dom.js";
import { inBestUnit } from "./lengths.js";
import { change, onParams, params } from "./params.js";
import { onLayout } from "./screen.js";
import { onViewer } from "./state.js";

/** @import { Viewer } from "./types.js" */

const LONGEST_BAR_SHARE = 1 / 4;
/** @type {Viewer | undefined} */
let latest;

/**
 * @param {"steady" | "peaking" | "scale_bar" | "legend"} name
 * @param {(viewer: Viewer) => boolean} applies
 */
function addSwitch(name, applies) {
  const input = $input(name);
  input.onchange = () => change({ [name]: input.checked });
  onParams((effective) => {
    input.checked = effective[name];
  });
  onViewer((viewer) => showLabelled(input, applies(viewer)));
}

addSwitch("steady", () => true);
addSwitch("peaking", ({ focus }) => Boolean(focus));
addSwitch("scale_bar", ({ field }) => field?.unit === "µm");
addSwitch("legend", ({ temperature }) => Boolean(temperature));

$("show-cross").onclick = () => change({ crosshair: !params.effective.crosshair });
onParams(({ crosshair }) => setPressed($("show-cross"), crosshair));

/** Each stands in for one that is wanted, and that the stream was asked to leave out. */
function drawOwnMarks() {
  if (!latest) return;
  const [{ controls, field }, wanted] = [latest, params.effective];
  $("cross").hidden = !(wanted.crosshair && !controls.crosshair);
  $("scale").hidden = !(wanted.scale_bar && field?.unit === "µm");
  $("scale").style.visibility = controls.scale_bar ? "hidden" : ""; // Unseen, it keeps labels off the service's.
  if (!field || $("scale").hidden) return;
  // As the service's: the longest of 1, 2 or 5 times a power of ten that fits.
  const perPixel = field.width / $("view").getBoundingClientRect().width;
  const most = perPixel * $("seen").clientWidth * LONGEST_BAR_SHARE;
  const decade = 10 ** Math.floor(Math.log10(most));
  const length = decade * ([5, 2].find((digit) => decade * digit <= most) ?? 1);
  setText($("scale-length"), inBestUnit(length).join(" "));
  $("scale-line").style.width = `${length / perPixel}px`;
}

onLayout(drawOwnMarks);
onViewer((viewer) => {
  latest = viewer;
  drawOwnMarks();
});
