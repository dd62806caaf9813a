// The failures that the page tells apart.

/** The browser could not play this stream, but may play the next. */
export class PlaybackError extends Error {}

/** The browser will play no stream of this kind. */
export class UnsupportedError extends Error {}

/**
 * The service answered that it will not give this. The message is a clause in the page's own words, and the `cause` is
 * what the service said, which is meant for programs.
 */
export class RefusedError extends Error {}
