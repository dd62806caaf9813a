// Corrections of the source's own pixels, for every viewer: the flat and the dark, mending, and the chessboard.

import { whileBusy } from "./actions.js";
import { changeCamera, isSettling } from "./camera.js";
import { $, $input, setText, showLabelled } from "./dom.js";
import { thaw } from "./freezing.js";
import { notifyError, sentence } from "./notice.js";
import { control, onTone, post } from "./state.js";

const KINDS = /** @type {const} */ (["flat", "dark"]);
const ADVICE = {
  flat: "Evens out dark corners and dust. First show an empty, evenly lit field.",
  dark: "Removes hot pixels. First cover the lens.",
};
const THERMAL_ADVICE = {
  flat: "Removes the sensor's fixed pattern. First fill the view with a surface of one temperature.",
  dark: "With a flat, also evens out the pixels' gains. First show a much cooler surface of one temperature.",
};
const [mend, chessboard] = [$input("mend"), $input("chessboard")];

/**
 * It stays beside the button, since a refusal tells what to do before the next try.
 * @param {string} kind
 * @param {string} text
 */
function report(kind, text, isRefusal = false) {
  setText($(`${kind}-status`), text);
  $(`${kind}-status`).classList.toggle("warning", isRefusal);
}

/** @param {string} kind */
async function take(kind) {
  let seconds = 0;
  const tick = () => report(kind, `Averaging frames, for ${seconds++} s so far. Keep still.`);
  const timer = setInterval(tick, 1000);
  tick();
  await post(kind, { keep: true }, { signal: null }).then(
    () => report(kind, ""),
    (error) => report(kind, sentence(error), true),
  );
  clearInterval(timer);
}

for (const kind of KINDS) {
  $(`take-${kind}`).onclick = () => whileBusy($(`take-${kind}`), () => take(kind));
  $(`drop-${kind}`).onclick = () => control({ [kind]: "none" }).then(() => report(kind, ""), notifyError);
}
mend.onchange = () => changeCamera({ mend: mend.checked });
chessboard.onchange = () => changeCamera({ chessboard: chessboard.checked });
for (const each of [mend, chessboard, ...KINDS.flatMap((kind) => [$(`take-${kind}`), $(`drop-${kind}`)])]) {
  each.addEventListener("click", thaw);
}

onTone((tone, _, { correction, controls }) => {
  const { mended, notes } = correction;
  const count = `${mended} mended`;
  for (const kind of KINDS) {
    setText($(`${kind}-advice`), (tone.unit ? THERMAL_ADVICE : ADVICE)[kind]);
    $(`drop-${kind}`).hidden = !(correction[kind] || notes.some((note) => note.includes(`the ${kind}`)));
    setText($(`take-${kind}`), `${correction[kind] ? "Retake" : "Take"} ${kind}`);
  }
  setText($("correction-notes"), notes.map(sentence).join(" "));
  $("setup").classList.toggle("troubled", notes.length > 0);
  const inUse = [...KINDS.filter((kind) => correction[kind]), ...(mended ? [count] : [])];
  setText($("setup-summary"), notes.length ? "needs a look" : inUse.join(", "));
  setText($("mended"), correction.mending ? count : "");
  if (isSettling()) return;
  mend.checked = controls.mend ?? correction.mending;
  chessboard.checked = controls.chessboard;
  showLabelled(mend, tone.isGrey || mend.checked || controls.mend !== null);
  showLabelled(chessboard, Boolean(tone.unit) || chessboard.checked);
});
