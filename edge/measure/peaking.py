"""Focus peaking: thin lines along the edges that are sharp in the source's own pixels."""

import math
from typing import Any, NamedTuple

import cv2
import numpy as np

from edge.core.types import Image, Size
from edge.frames.frame import Frame
from edge.geometry.streams import finest_stream
from edge.geometry.transform import ViewTransform
from edge.measure.inview import brightness, cut_in_view, without_specks
from edge.measure.noise import NoiseMeter, by_chance, gradient_noise
from edge.options.view import ViewOptions

# Edges are found in a copy of at most this many pixels. Only the strongest are then judged, in the source itself.
_MOST_PIXELS = 150_000
_MOST_EDGES = 8000
_FEWEST_A_SIDE = 24
_FLAT = 1e-12

# An edge's squared gradient is at least this many times that of noise, and its step this share of the view's levels.
_CLEAR_OF_NOISE = 14
_LEAST_STEP = 0.06
# Of whole levels it has at least these, since JPEG and rounding make smaller steps of their own.
_FEWEST_LEVELS = 8
# The 5x5 Sobel kernel's answers to a step of one level, and to a slope of one.
_STEP_GAIN, _SLOPE_GAIN = 48, 128
# A sharp edge makes this share of its rise within two pixels, as it does under a Gaussian blur of about one.
_SHARP_SHARE = 0.62
_REACH = 4


class _Edges(NamedTuple):
    """Points on edges, in pixels of the frame. An upright edge is crossed along x, and any other along y."""

    x: Image
    y: Image
    upright: Image
    lean: Image
    """How far the edge moves across for each pixel along it, from -1 to 1."""
    noise: Image
    """The deviation of a pixel near it, in the frame's levels."""

    def only(self, kept: Image) -> "_Edges":
        return _Edges(*(values[kept] for values in self))


class Peaking:
    def __init__(self, noise: NoiseMeter | None = None) -> None:
        self._noise = noise or NoiseMeter()

    def __call__(self, frame: Frame, options: ViewOptions) -> tuple[Image, Image]:
        """The rows and columns of the lines' pixels, in the picture that `options` make of `frame`."""
        frame = finest_stream(frame)
        rows, columns = cut_in_view(frame, options, _FEWEST_A_SIDE, margin=_REACH)
        pixels = frame.planes[0][rows, columns]
        step = math.ceil(math.sqrt(pixels.shape[0] * pixels.shape[1] / _MOST_PIXELS))
        if min(pixels.shape[:2]) >= 2 * _REACH * step and (edges := _find(pixels, step, frame, self._noise)):
            edges = edges.only(_are_sharp(pixels, edges, step))
            edges = edges._replace(x=edges.x + columns.start, y=edges.y + rows.start)
            return _strokes(edges, step, frame.size, ViewTransform.of(options, frame))
        return np.empty(0, np.intp), np.empty(0, np.intp)


def _find(pixels: Image, step: int, frame: Frame, meter: NoiseMeter) -> _Edges | None:
    """The ridges of the gradient that stand clear of noise, in a copy that is `step` times smaller."""
    height, width = (side // step for side in pixels.shape[:2])
    small = cv2.resize(pixels[: height * step, : width * step], (width, height)) if step > 1 else pixels
    levels, unit, zero = without_specks(brightness(small)), 1.0, 0.0
    low, high = cv2.minMaxLoc(levels)[:2]
    if high - low < _FLAT:
        return None
    faintest = max(_LEAST_STEP * (high - low), 0 if levels.dtype.kind == "f" else _FEWEST_LEVELS)
    if levels.dtype != np.uint8:
        unit, zero = (high - low) / 255, low
        levels = cv2.addWeighted(levels, 1 / unit, levels, 0, -low / unit, dtype=cv2.CV_8U)
    across, down = (cv2.Sobel(levels, cv2.CV_16S, dx, 1 - dx, ksize=5) for dx in (1, 0))
    smooth: Image = cv2.blur(levels, (3, 3))
    profile, shades = meter.profile(frame), zero + unit * np.arange(256)
    floor = gradient_noise(profile, shades, frame, step) * (_SLOPE_GAIN / unit) ** 2
    needed = np.maximum(np.sqrt(_CLEAR_OF_NOISE * (1 + by_chance(levels.size)) * floor), _STEP_GAIN * faintest / unit)
    ridges = cv2.Canny(across, down, float(needed.min()), float(needed.min()), L2gradient=True)
    ridges[[0, -1]] = ridges[:, [0, -1]] = 0
    at = np.flatnonzero(ridges != 0)
    strength = _strength(across, down, at)
    kept = strength > needed[smooth.ravel()[at]]
    if np.count_nonzero(kept) > _MOST_EDGES:
        kept &= strength >= np.partition(strength[kept], -_MOST_EDGES)[-_MOST_EDGES]
    if not kept.any():
        return None
    noise = profile.at(shades).astype(np.float32)
    return _located(across, down, at[kept], step, noise[smooth.ravel()[at[kept]]])


def _strength(across: Image, down: Image, at: Image) -> Image:
    dx, dy = (gradient.ravel()[at].astype(np.float32) for gradient in (across, down))
    strength: Image = np.sqrt(dx * dx + dy * dy)
    return strength


def _located(across: Image, down: Image, at: Image, step: int, noise: Image) -> _Edges:
    """The top of a parabola through three strengths places an edge between pixels."""
    dx, dy = (gradient.ravel()[at].astype(np.float32) for gradient in (across, down))
    upright, width = np.abs(dx) >= np.abs(dy), across.shape[1]
    pitch = np.where(upright, 1, width)
    before, middle, after = (_strength(across, down, at + side * pitch) for side in (-1, 0, 1))
    shift = np.clip((after - before) / np.maximum(2 * (2 * middle - before - after), 1), -1, 1)
    row, column = (whole.astype(np.float32) for whole in np.divmod(at, width))
    x, y = ((place + 0.5) * step - 0.5 for place in (column + shift * upright, row + shift * ~upright))
    return _Edges(x, y, upright, -np.where(upright, dy, dx) / np.where(upright, dx, dy), noise)


def _are_sharp(pixels: Image, edges: _Edges, step: int) -> Image:
    """Compares the steepest part of a line of pixels across each edge with its whole rise."""
    reach = _REACH + step // 2
    offsets = np.arange(-reach, reach + 1, dtype=np.float32)[:, np.newaxis]
    x, y = np.rint(edges.x) + offsets * edges.upright, np.rint(edges.y) + offsets * ~edges.upright
    lines = brightness(cv2.remap(pixels, x, y, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)).astype(np.float32)
    with np.errstate(invalid="ignore", over="ignore"):  # A line through a dead pixel is not sharp.
        near = lines[_REACH - 2 : 2 - _REACH]
        steepest = np.abs(near[2:] - near[:-2]).max(axis=0) - 2 * edges.noise
        # The line crosses a leaning edge at a slant, which stretches it.
        stretch = (1 + edges.lean**2) ** 0.35
        sharp: Image = steepest * stretch > _SHARP_SHARE * (lines.max(axis=0) - lines.min(axis=0))
    return sharp


def _strokes(edges: _Edges, step: int, frame_size: Size, transform: ViewTransform) -> tuple[Image, Image]:
    """Each point becomes a stroke along its edge, as long as the pixel that it was found in."""
    width, height = transform.size

    def shown(x: Any, y: Any) -> tuple[Any, Any]:
        across, down = transform.from_scene(((x + 0.5) / frame_size[0], (y + 0.5) / frame_size[1]))
        return across * width, down * height

    dots = math.ceil(np.abs(np.subtract(shown(step, step), shown(0, 0))).max() * (1 - 1e-9))
    along = ((np.arange(dots, dtype=np.float32) + 0.5) / dots - 0.5)[:, np.newaxis] * step
    x, y = shown(
        edges.x + along * np.where(edges.upright, edges.lean, 1),
        edges.y + along * np.where(edges.upright, 1, edges.lean),
    )
    inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
    return y[inside].astype(np.intp), x[inside].astype(np.intp)
