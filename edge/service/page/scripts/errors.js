// The failures that the page tells apart.

/** The browser could not play this stream, but may play the next. */
export class PlaybackError extends Error {}

/** The browser will play no stream of this kind. */
export class UnsupportedError extends Error {}

/** The service answered that it will not give this: the request is wrong, or there is no room or signal for it. */
export class RefusedError extends Error {}
