// The histogram of the source's pixels in view, with its warning, and colour's black and white points.

import { $, find, setText } from "./dom.js";
import { addMeter } from "./meters.js";
import { onTone } from "./state.js";

/** @param {number} share */
const shareText = (share) => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}%`;

addMeter("histogram", $("show-histogram"), $("histogram"), ({ counts, dark, bright, clipping }) => {
  // Square roots, so that a plain background does not flatten everything else.
  const max = Math.max(...counts) || 1;
  const steps = counts.map((count, bin) => `V${(1 - Math.sqrt(count / max)).toFixed(3)}H${(bin + 1) / counts.length}`);
  find("#histogram-shape", SVGPathElement).setAttribute("d", `M0 1${steps.join("")}V1z`);
  setText($("dark"), `${shareText(dark)} black`);
  setText($("bright"), `${shareText(bright)} white`);
  $("clipping").hidden = !clipping;
});

onTone(({ isGrey, low, high }) => {
  const points = isGrey ? [] : [low ?? 0, high ?? 255].filter((level) => level > 0 && level < 255);
  find("#histogram-points", SVGPathElement).setAttribute("d", points.map((level) => `M${level / 255} 0V1`).join(""));
});
