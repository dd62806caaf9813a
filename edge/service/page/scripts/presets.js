// Named presets, such as one for each objective: saving, loading and deleting them.

import { onConfirmed, whileBusy } from "./actions.js";
import { calibrationText } from "./calibration.js";
import { $, $details, $input, find, setPressed, setText } from "./dom.js";
import { thaw } from "./freezing.js";
import { notify } from "./notice.js";
import { followAll, onParams } from "./params.js";
import { share, unshared } from "./sharing.js";
import { onState, post } from "./state.js";

const template = find("#preset", HTMLTemplateElement);
const field = $input("preset-name");
/** @type {string[] | undefined} */
let names;

export const presetButtons = () =>
  [...$("preset-list").querySelectorAll("button")].filter((each) => each.matches(".load"));

/** @param {string} name */
async function load(name) {
  const { controls } = await post("presets", { load: name, keep: true }, { signal: null });
  thaw();
  followAll();
  notify(`Loaded “${name}”. ${calibrationText(controls.pixel_size)}`);
}

/** A preset holds the shared view, so that has to be what this page shows. */
async function save() {
  const name = field.value.trim();
  await share();
  await post("presets", { save: name });
  field.value = "";
  showSaving();
  notify(`Saved “${name}”.`);
}

/** @param {string} name */
function rowFor(name) {
  const row = document.importNode(template.content, true);
  const [loading, deleting] = row.querySelectorAll("button");
  Object.assign(loading, { textContent: name, title: `Load ${name}, for every viewer` });
  loading.onclick = () => whileBusy(loading, () => load(name));
  deleting.setAttribute("aria-description", name);
  onConfirmed(deleting, "Delete for good?", () => post("presets", { delete: name }));
  return row;
}

function showSaving() {
  setText($("save-preset"), names?.includes(field.value.trim()) ? "Replace" : "Save");
  const sharing = unshared() && ` Saving one shares your ${unshared()}.`;
  setText($("preset-advice"), `A preset holds the view, the light, the calibration and the flat.${sharing}`);
}

field.oninput = showSaving;
$("new-preset").onsubmit = (event) => {
  event.preventDefault();
  whileBusy($("save-preset"), save);
};

onParams(showSaving);
onState(({ kept: { presets, preset } }) => {
  if (!names && presets.length) $details("presets").open = true; // Whoever has some changes between them often.
  if (JSON.stringify(presets) !== JSON.stringify(names)) $("preset-list").replaceChildren(...presets.map(rowFor));
  names = presets;
  for (const [index, button] of presetButtons().entries()) setPressed(button, presets[index] === preset);
  setText($("presets-summary"), preset ?? "");
});
