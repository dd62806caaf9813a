// The service's JSON as far as the page reads it, and the types that several scripts share. Only tsc loads this file.

/** [x, y], or [width, height]. */
export type Pair = [number, number];

export interface Size {
  width: number;
  height: number;
}

export interface Orientation {
  rotate: number;
  hflip: boolean;
  vflip: boolean;
}

/** What each viewer may choose. /state calls them controls. */
export interface ViewParams extends Orientation {
  zoom: number;
  center: Pair;
  method: string;
  rival: string | null;
  merge: "auto" | "on" | "off";
  steady: boolean;
  quality: number;
  /** "none" clears it, and is only ever sent. */
  range: "auto" | "full" | "none" | Pair | null;
  gamma: number;
  saturation: number;
  colormap: string | null;
  /** Micrometres. "none" clears it, and is only ever sent. */
  pixel_size: number | "none" | null;
  scale_bar: boolean;
  legend: boolean;
  crosshair: boolean;
  peaking: boolean;
  caption: string | null;
}

/** The page's address, as the service has read it. */
export interface LinkedView {
  view: Partial<ViewParams>;
  /** What is wrong with each value that is left out of `view`. */
  faults: string[];
  /** The parameters that were read. The rest are someone else's. */
  names: string[];
}

/** What a stream is opened with, or changed to. `fit` is the size to stay within, as WIDTHxHEIGHT. */
export interface StreamRequest {
  overrides: Partial<ViewParams>;
  /** The user's own changes, to which `overrides` adds what the layout needs. */
  chosen: Partial<ViewParams>;
  fit: string;
}

/** Null is automatic. */
export interface CameraControls {
  exposure: number | null;
  gain: number | null;
  focus: number | null;
  /** Exposure compensation, in stops. */
  ev: number | null;
  /** A preset's name, a colour temperature such as 4600K, or the red and blue gains. */
  white_balance: string | Pair | null;
  /** "full", or a mode's size. "auto" is only ever sent. */
  sensor_mode: string | Pair | null;
}

/** These hold for every view. Null leaves `mend` to the service. */
export interface CorrectionControls {
  mend: boolean | null;
  chessboard: boolean;
}

/** What /control takes besides a view. The words are actions, which the service resolves into numbers. */
export type SourceChanges = Partial<
  Omit<CameraControls, "exposure"> &
    CorrectionControls & { exposure: number | "lock" | null; flat: "none"; dark: "none"; keep: boolean }
>;

export interface Correction {
  mended: number;
  /** Whether mending is on, which by default depends on the source and the view. */
  mending: boolean;
  flat: boolean;
  dark: boolean;
  /** Why a flat or a dark is not being applied. */
  notes: string[];
}

/** What outlasts a restart. */
export interface Kept {
  keys: string[];
  presets: string[];
  /** The one that is in force. */
  preset: string | null;
  /** Why nothing can be kept. */
  error: string | null;
  notices: string[];
}

export interface Camera {
  limits: Partial<Record<keyof CameraControls, Pair>>;
  readings: Partial<Record<keyof CameraControls, number>>;
  /** The presets and actions that work here. */
  white_balances: string[];
  /** Why a control does not do just what was asked. */
  notes: Partial<Record<keyof CameraControls, string>>;
  /** What the full mode would give, if that is more than the camera gives now. */
  finer_mode: (Size & { fps: number }) | null;
  /** Why the mode may not change. */
  mode_lock: string | null;
}

export interface Source {
  description: string;
  online: boolean;
  repeating: boolean;
  fault: string | null;
  resolution: Size;
  detail: Size;
  shown: Size;
  captured_fps: number;
  damaged: number;
}

/** What a view is really doing, which under auto is the service's choice. */
export interface ScalerStatus {
  method: string;
  merge: { active: boolean; noise: number | null; frames: number };
  too_slow: boolean;
  ms: number;
}

/** In degrees Celsius. */
export interface Temperature {
  min: number;
  max: number;
  center: number | null;
  at: number | null;
  hottest: Pair;
  coldest: Pair;
}

export interface Tone {
  low: number | null;
  high: number | null;
  unit: string;
  offers_full: boolean;
  colors: string[];
  palettes: string[];
}

/** Each is null where it does not apply, and during an outage. */
export interface Readings {
  temperature: Temperature | null;
  tone: Tone | null;
  focus: { value: number } | null;
  histogram: { counts: number[]; dark: number; bright: number; clipping: boolean } | null;
  field: (Size & { unit: string }) | null;
}

export interface Viewer extends ScalerStatus, Readings {
  frozen: boolean;
  controls: ViewParams;
  /** Those of `controls`, with the room that steadying needs. */
  at_rest: { zoom: number; center: Pair };
  shared: boolean;
  resolution: Size;
  shown: Size;
  fps: number;
}

/** The result of /state, /control and /view. */
export interface State {
  source: Source;
  camera: Camera;
  controls: ViewParams & CameraControls & CorrectionControls;
  correction: Correction;
  kept: Kept;
  scaler: ScalerStatus & { backend: string };
  encoder: { ms: number };
  stream: { clients: number };
  outputs: Record<string, { active: boolean; error: string | null }>;
  /** The one that is being made. */
  stack: { frames: number; wanted: number; solved: number } | null;
  /** Only while the stream with the request's key is open. */
  viewer?: Viewer;
}

/** Null is left out of the address. */
export type Query = Record<string, string | number | boolean | Pair | null>;

/** How a player reports on one response. */
export interface Session {
  signal: AbortSignal;
  opened(): void;
  received(bytes: number): void;
  shown(capturedAt?: number): void;
  fail(error: Error): void;
}

export type Player = (query: Query, session: Session) => Promise<void>;

export type Bytes = Uint8Array<ArrayBuffer>;

declare global {
  interface Window {
    /** WebKit's. */
    ManagedMediaSource?: typeof MediaSource;
  }
}
