// Which frame the viewer has before them.

import { $ } from "./dom.js";
import { paint } from "./screen.js";

/**
 * `capturedAt` is in seconds since 1970, if the player can tell. While the picture `isHeld`, players show no other.
 * @type {{ capturedAt: number | null, isHeld: boolean }}
 */
export const onScreen = { capturedAt: null, isHeld: false };

/** Stops the picture at once. Its stream plays on, unseen. */
export function holdPicture() {
  const playing = $("view").querySelector(":scope > video, :scope > img");
  if ($("still").hidden && (playing instanceof HTMLVideoElement || playing instanceof HTMLImageElement)) paint(playing);
  onScreen.isHeld = true;
}
