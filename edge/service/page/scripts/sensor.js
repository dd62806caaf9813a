// The sensor's full mode: a switch, and an offer over the picture once the zoom has run out of real pixels.

import { changeCamera, isSettling } from "./camera.js";
import { $, $input, setText, showLabelled } from "./dom.js";
import { thaw } from "./freezing.js";
import { params } from "./params.js";
import { picturePixels } from "./screen.js";
import { onState } from "./state.js";

// Below this enlargement, more real pixels would hardly show.
const WORTH_OFFERING = 1.5;
const [toggle, offer] = [$input("full-mode"), $("offer-full-mode")];

/** @param {boolean} isFull */
function setFull(isFull) {
  [toggle.checked, offer.hidden] = [isFull, true];
  thaw();
  changeCamera({ sensor_mode: isFull ? "full" : "auto" });
}

toggle.onchange = () => setFull(toggle.checked);
offer.onclick = () => setFull(true);

onState(({ camera: { finer_mode: finer, mode_lock: lock }, controls, source, viewer }) => {
  if (isSettling()) return;
  toggle.checked = controls.sensor_mode === "full";
  showLabelled(toggle, Boolean(finer) || toggle.checked);
  const rate = finer ? `${Math.round(finer.fps)} fps` : "";
  setText($("full-mode-value"), lock ? "locked" : rate);

  const { zoom } = params.effective;
  const [width, height] = picturePixels(zoom);
  const shown = viewer?.shown ?? source.shown;
  const enlargement = Math.min(width / shown.width, height / shown.height);
  offer.hidden = !finer || Boolean(lock || viewer?.frozen) || zoom === 1 || enlargement < WORTH_OFFERING;
  if (finer)
    setText(offer, `Get ${Number((finer.width / source.detail.width).toPrecision(2))}× the detail, at ${rate}`);
});
