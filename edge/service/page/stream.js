// This page's own stream. Whatever the user has not touched follows the shared view.

const MOST_ZOOM = Number($("zoom").dataset.most);
const KEY = crypto.getRandomValues(new Uint32Array(2)).join("");
const OPENING_MS = 3000;
const inside = (center, zoom) => center.map((middle) => clamp(middle, 0.5 / zoom, 1 - 0.5 / zoom));
const query = (values) => new URLSearchParams(Object.entries(values).map(([name, value]) => [name, String(value)]));

let own = {};
let accepted = {};
// Gestures change this at once, so that quick steps build on each other and not on a late answer.
let seen = { zoom: 1, center: [0.5, 0.5], method: "auto", merge: "auto", rival: null, quality: 80, rotate: 0, hflip: false, vflip: false };
let openedAt = -Infinity;
let crowded = false;

function fit() {
  const { width, height } = $("stage").getBoundingClientRect();
  return [width, height].map((side) => Math.max(1, Math.floor(side * devicePixelRatio))).join("x");
}

function openStream() {
  const wishes = crowded ? {} : { ...own, fit: fit() };
  accepted = own = crowded ? {} : own;
  openedAt = performance.now();
  $("live").src = address(`stream?${query({ ...wishes, key: KEY, opened: Date.now() })}`);
}

const sendWishes = oneAtATime(async () => {
  const sent = own;
  try {
    showState(await post(`view?key=${KEY}`, { ...sent, fit: fit() }));
    [accepted, crowded] = [sent, false];
  } catch (error) {
    if (error.status === 404) return; // The stream is still opening, and gets them afterwards.
    own = accepted;
    throw error;
  }
});

function change(values) {
  own = { ...own, ...values };
  seen = { ...seen, ...values };
  showControls();
  sendWishes();
}

function follow() {
  own = {};
  sendWishes();
}

async function share() {
  await post("control", own).then(follow, complain);
}

/** A browser does not report a stream that has ended, but the service knows. */
function keepStream(viewer) {
  if (viewer && own !== accepted) sendWishes();
  if (!viewer && !document.hidden && performance.now() - openedAt > OPENING_MS) openStream();
}

$("live").onerror = async () => {
  if (!$("live").src.startsWith("http")) return;
  // An image cannot tell why it failed, but the same request can.
  const error = await ask($("live").src.replace(KEY, ""), { method: "HEAD" }).then(() => null, (failure) => failure);
  if (error?.status !== 503 && error?.status !== 400) return;
  complain(new Error(crowded ? "No stream: there are too many viewers. Trying again." : "There is no room for another view, so this is the shared one."));
  if (!crowded) {
    crowded = true;
    openStream();
  }
};

let resizeTimer;
new ResizeObserver(() => {
  clearTimeout(resizeTimer);
  resizeTimer = setTimeout(() => crowded || change({}), 150);
}).observe($("stage"));

// A hidden tab lets go of the stream, so that the camera's computer can rest.
document.onvisibilitychange = () => (document.hidden ? ($("live").src = "data:,") : openStream());
