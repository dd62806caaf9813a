// The camera's own controls, which act for every viewer. Each shows only if the camera has it.

const SLIDERS = {
  exposure: { logarithmic: true, most: 1000, text: (ms) => `${Number(ms.toPrecision(3))} ms` },
  gain: { logarithmic: true, text: (gain) => `${gain.toFixed(1)}×` },
  focus: { text: (dioptres) => `${dioptres.toFixed(1)} dpt` },
};
let cameraChanges = {};
let cameraTouchedAt = -Infinity;

const sendCamera = oneAtATime(async () => {
  const changes = cameraChanges;
  cameraChanges = {};
  await post("control", changes);
});

function changeCamera(name, value) {
  cameraChanges[name] = value;
  cameraTouchedAt = performance.now();
  sendCamera();
}

function showCamera({ camera: { limits, readings }, controls }) {
  $("camera-controls").hidden = ![...Object.keys(SLIDERS), "white_balance"].some((name) => limits[name]);
  if (performance.now() - cameraTouchedAt < 1000) return; // This state may be older than the user's hand.
  for (const [name, slider] of Object.entries(SLIDERS)) {
    $(`${name}-row`).hidden = !limits[name];
    if (!limits[name]) continue;
    const [low, high] = limits[name];
    const value = controls[name] ?? readings[name];
    slider.ends = slider.logarithmic ? [Math.max(low, 0.01), Math.min(high, slider.most ?? high)] : [low, high];
    const [from, to, at] = [...slider.ends, value ?? slider.ends[0]].map(slider.logarithmic ? Math.log : Number);
    $(name).value = (at - from) / (to - from);
    $(`${name}-value`).value = value === undefined ? "" : slider.text(value);
    $(`${name}-auto`).checked = controls[name] === null;
  }
  $("white_balance-row").hidden = !limits.white_balance;
  $("white_balance").value = Array.isArray(controls.white_balance) ? "gains" : (controls.white_balance ?? "auto");
}

for (const [name, slider] of Object.entries(SLIDERS)) {
  $(name).oninput = () => {
    const [[low, high], part] = [slider.ends, Number($(name).value)];
    const value = clamp(slider.logarithmic ? low * (high / low) ** part : low + part * (high - low), low, high);
    $(`${name}-value`).value = slider.text(value);
    $(`${name}-auto`).checked = false;
    changeCamera(name, value);
  };
  $(`${name}-auto`).onchange = ({ target }) => (target.checked ? changeCamera(name, null) : $(name).oninput());
}
$("white_balance").onchange = ({ target }) => changeCamera("white_balance", target.value);
