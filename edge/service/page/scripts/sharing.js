// Whose view it is: making this page's the shared one, taking that back, and following it.

import { $, $button, setText } from "./dom.js";
import { notifyError } from "./notice.js";
import { change, follow, onParams, params } from "./params.js";
import { control } from "./state.js";

/** @import { ViewParams } from "./types.js" */
/** @typedef {keyof ViewParams} Key */

/**
 * What can be shared, by the page's name for it. The rest is one viewer's: the stream's quality, and the aids.
 * @type {Partial<Record<Key, string>>}
 */
const NAMES = {
  zoom: "zoom",
  center: "zoom",
  rotate: "turn",
  hflip: "mirror",
  vflip: "flip",
  method: "method",
  merge: "merging",
  steady: "steadying",
  colormap: "palette",
  range: "range",
  gamma: "gamma",
  saturation: "saturation",
  pixel_size: "calibration",
  scale_bar: "scale bar",
  legend: "legend",
  caption: "caption",
};
/**
 * The last sharing, for as long as it can be undone.
 * @type {{ keys: Key[], before: ViewParams, after: ViewParams } | null}
 */
let last = null;

/** @type {(view: Partial<ViewParams>, keys: Key[]) => Partial<ViewParams>} */
const pick = (view, keys) => Object.fromEntries(keys.map((key) => [key, view[key]]));
/** @type {(first: Partial<ViewParams>, second: Partial<ViewParams>, keys: Key[]) => boolean} */
const agree = (first, second, keys) => JSON.stringify(pick(first, keys)) === JSON.stringify(pick(second, keys));
/** @param {Key[]} keys */
const namesOf = (keys) => new Intl.ListFormat("en-GB").format(new Set(keys.map((key) => NAMES[key] ?? key)));
const shareable = () => /** @type {Key[]} */ (Object.keys(NAMES)).filter((key) => key in params.overrides);
/** What sharing would give to everyone, in words. */
export const unshared = () => namesOf(shareable());

export async function share() {
  const [keys, { shared: before, overrides }] = [shareable(), params];
  if (!keys.length) return;
  const { controls: after } = await control(pick(overrides, keys));
  last = { keys, before, after };
  follow(keys.filter((key) => agree(overrides, params.overrides, [key]))); // The user may have moved on meanwhile.
}

/** The shared view is as it was, and this page keeps what it shows. */
async function undo() {
  if (!last) return;
  const [{ keys, before }, { effective }] = [last, params];
  params.shared = (await control(pick(before, keys))).controls;
  last = null;
  change({ ...pick(effective, keys), ...params.overrides });
}

$("follow").onclick = () => follow(Object.keys(params.overrides));
$("share").onclick = () => share().catch(notifyError);
$("undo-share").onclick = () => undo().catch(notifyError);

onParams(() => {
  const [keys, isOwn] = [shareable(), Object.keys(params.overrides).length > 0];
  // Undoing must not overwrite what someone else has shared since.
  const done = last && agree(params.shared, last.after, last.keys) ? last.keys : [];
  $button("follow").disabled = !isOwn;
  $button("share").disabled = !keys.length;
  setText($("whose"), isOwn ? "yours alone" : "as shared");
  $("to-share").hidden = !isOwn;
  setText(
    $("to-share"),
    keys.length
      ? `Sharing gives your ${unshared()} to all viewers and recordings, and outlasts a restart.`
      : "Quality, Compare, peaking and the cross are never shared.",
  );
  $("shared").hidden = !done.length;
  setText($("shared-names"), done.length ? `Shared: ${namesOf(done)}.` : "");
});
