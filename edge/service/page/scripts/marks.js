// Switches for the marks that the service draws into the picture.

import { $, $input, setPressed, showLabelled } from "./dom.js";
import { change, onParams, params } from "./params.js";
import { onViewer } from "./state.js";

/** @import { Viewer } from "./types.js" */

/**
 * @param {"peaking" | "scale_bar" | "legend"} name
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

addSwitch("peaking", ({ focus }) => Boolean(focus));
addSwitch("scale_bar", ({ field }) => field?.unit === "µm");
addSwitch("legend", ({ temperature }) => Boolean(temperature));

$("show-cross").onclick = () => change({ crosshair: !params.effective.crosshair });
onParams(({ crosshair }) => setPressed($("show-cross"), crosshair));
