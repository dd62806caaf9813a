// How the picture is made: method, comparison, merging and quality.

import { $, $input, $select, setText, setValue } from "./dom.js";
import { change, onParams, params } from "./params.js";
import { onViewer } from "./state.js";

/** @import { ScalerStatus } from "./types.js" */

const mergeSwitch = $input("merge");

/** @param {ScalerStatus} status */
export const methodText = ({ method, merge }) => method + (merge.active ? ", merged" : "");

$("method").onchange = () => change({ method: $select("method").value });
$("rival").onchange = () => change({ rival: $select("rival").value });
mergeSwitch.onchange = () => change({ merge: mergeSwitch.checked ? "on" : "off" });
$("quality").oninput = () => change({ quality: $input("quality").valueAsNumber });

onParams(({ method, rival, merge, quality }) => {
  rival ??= "none";
  setValue($select("method"), method);
  setValue($select("rival"), rival);
  setValue($input("quality"), quality);
  setText($("quality-value"), quality);
  setText($("right-label"), rival);
  $("split").hidden = rival === "none";
  if (merge !== "auto") mergeSwitch.checked = merge === "on";
});

onViewer((viewer) => {
  const { active, frames, noise } = viewer.merge;
  setText($("left-label"), methodText(viewer));
  setText($("sharpness-summary"), methodText(viewer));
  if (params.effective.merge === "auto") mergeSwitch.checked = noise !== null;
  const idle = noise === null ? "" : "nothing to merge";
  setText($("merge-value"), active ? `${Math.max(2, Math.round(frames))} merged` : idle);
  $("merge-value").title = noise === null ? "" : `One frame has ${noise.toFixed(1)} levels of noise.`;
});
