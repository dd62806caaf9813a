// The panel beside the picture: it shows the state, and its controls change the view.

let aspect = 0;
// A snapshot has the full size, and so another view, which is told to look like the one on the screen.
let look = {};

function showSignal(text) {
  $("signal").textContent = text;
  $("signal").classList.toggle("live", text === "Live");
}

function showControls() {
  const { zoom, method, quality } = seen;
  const rival = seen.rival === "none" ? null : seen.rival;
  const values = { zoom: Math.log(zoom) / Math.log(MOST_ZOOM), method, rival: rival ?? "none", quality };
  for (const [id, value] of Object.entries(values)) {
    if ($(id).value !== String(value)) $(id).value = value;
  }
  $("zoom-value").value = `${zoom.toFixed(1)}×`;
  $("quality-value").value = quality;
  for (const flip of ["hflip", "vflip"]) $(flip).ariaPressed = seen[flip];
  $("left-label").hidden = !rival;
  if (seen.merge !== "auto") $("merge").checked = seen.merge === "on";
  Object.assign($("right-label"), { textContent: rival, hidden: !rival });
  $("reset").disabled = $("map").hidden = zoom === 1;
  $("follow").disabled = $("share").disabled = Object.keys(own).length === 0;
  $("view").classList.toggle("zoomed", zoom > 1);
  $("view").classList.toggle("split", Boolean(rival));
  const [left, top] = inside(seen.center, zoom).map((middle) => `${100 * middle - 50 / zoom}%`);
  Object.assign($("window").style, { left, top, width: `${100 / zoom}%`, height: `${100 / zoom}%` });
}

function showStatus({ source, stream, scaler, encoder, outputs, viewer }) {
  const size = ({ width, height }) => `${width} × ${height}`;
  const { resolution, shown } = viewer ?? source;
  const shape = resolution.width / resolution.height;
  // The stream's size follows the layout, so its rounding must not move the layout in turn.
  if (Math.abs(shape - aspect) > 0.01 * shape) document.body.style.setProperty("--aspect", (aspect = shape));
  $("camera").textContent = source.description;
  showSignal(source.online ? "Live" : "No signal");
  const { method, merge, ms, too_slow } = viewer ?? scaler;
  const chain = method + (merge.active ? ", merged" : "");
  look = viewer && !viewer.shared ? { method, merge: merge.active ? "on" : "off" } : {};
  $("left-label").textContent = chain;
  if (seen.merge === "auto") $("merge").checked = merge.active;
  $("merge-value").value = merge.active ? `${merge.frames.toFixed(1)}, noise ${merge.noise.toFixed(1)}` : "";
  const rows = [
    ["Camera", source.fault ?? `${size(source.detail)}, ${source.captured_fps} fps`, source.fault],
    ["Real pixels in view", size(shown)],
    ["Stream", `${size(resolution)}, ${viewer?.fps ?? 0} fps`],
    ["Method", chain + (too_slow ? ": too slow" : ""), too_slow],
    ["Scaling", `${ms.toFixed(1)} ms on ${scaler.backend}`],
    ["Encoding", `${encoder.ms.toFixed(1)} ms`],
    ["Viewers", stream.clients],
  ];
  if (source.damaged) rows.push(["Damaged frames", source.damaged]);
  for (const [name, { active, error }] of Object.entries(outputs)) {
    rows.push([name[0].toUpperCase() + name.slice(1), error ?? (active ? "on" : "waiting"), error]);
  }
  const cell = (tag, textContent, className = "") => Object.assign(document.createElement(tag), { textContent, className });
  $("status").replaceChildren(...rows.flatMap(([name, text, alarm]) => [cell("dt", name), cell("dd", text, alarm ? "alarm" : "")]));
}

function showState(state) {
  seen = { ...(state.viewer ?? state).controls, ...own };
  showControls();
  showCamera(state);
  showStatus(state);
}

async function poll() {
  try {
    if (document.hidden) return;
    const { result } = await (await ask(`state?key=${KEY}`)).json();
    showState(result);
    keepStream(result.viewer);
  } catch {
    showSignal("No connection");
  } finally {
    setTimeout(poll, 1000);
  }
}

$("zoom").oninput = ({ target }) => change({ zoom: MOST_ZOOM ** target.value });
$("reset").onclick = reset;
$("turn").onclick = turn;
$("hflip").onclick = () => mirror(0);
$("vflip").onclick = () => mirror(1);
$("method").onchange = ({ target }) => change({ method: target.value });
$("merge").onchange = ({ target }) => change({ merge: target.checked ? "on" : "off" });
$("rival").onchange = ({ target }) => change({ rival: target.value });
$("quality").oninput = ({ target }) => change({ quality: Number(target.value) });
$("follow").onclick = follow;
$("share").onclick = share;
$("save-jpeg").onclick = ({ target }) => save(target, `snapshot?${query({ ...own, ...look })}`, "jpg");
$("save-png").onclick = ({ target }) => save(target, `snapshot?${query({ ...own, ...look, format: "png" })}`, "png");
$("capture").onclick = ({ target }) => save(target, "capture", "png");
$("full-screen").onclick = () => $("stage").requestFullscreen();
$("full-screen").hidden = !document.fullscreenEnabled;

poll();
