"""Frames of the simulated camera: a still backdrop, two bands that drift, and a wheel that turns.

Each moving part repeats after a few frames, apart from a shift by whole pixels. So its few phases are drawn once, and
a frame costs only copies.
"""

import functools
import math

import numpy as np

from edge.core.types import Image, Size
from edge.frames.buffers import BufferPool
from edge.frames.drawing import put_text
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.sources.sim import harbour
from edge.sources.sim.canvas import Box, VectorCanvas

_WHEEL_PHASES = 60
_SUBSAMPLING = (1, 2, 2)


class _DeltaCoder:
    """Packs planes as the short runs in which they differ from one plane, which saves most of their memory."""

    def __init__(self, plane: Image) -> None:
        self._runs, self._scratch = _runs(plane), _runs(plane)
        self._unpacked = self._scratch.view(np.uint8)[: plane.size].reshape(plane.shape)

    def pack(self, plane: Image) -> tuple[Image, Image]:
        runs = _runs(plane)
        places = np.flatnonzero(runs != self._runs).astype(np.min_scalar_type(len(runs)))
        return places, runs[places]

    def unpack(self, places: Image, runs: Image) -> Image:
        """Valid until the next call."""
        self._scratch[:] = self._runs
        self._scratch[places] = runs
        return self._unpacked


def _runs(plane: Image) -> Image:
    """A copy, eight bytes to an item."""
    runs = np.zeros(math.ceil(plane.size / 8), np.uint64)
    runs.view(np.uint8)[: plane.size] = plane.ravel()
    return runs


class HarbourRenderer:
    """The harbour, cut to any size, in full-range BT.601 YUV420. A frame depends only on the size and its number."""

    def __init__(self, size: Size) -> None:
        self._size = size
        self._scale = max(size[0] / harbour.WIDTH, size[1] / harbour.HEIGHT)
        self._pool = BufferPool()
        self._backdrop = self._painted((0, 0, harbour.WIDTH, harbour.HEIGHT)).to_yuv420()
        self._wheel_backdrop = self._painted(harbour.WHEEL_BOX)
        self._behind_wheel = list(map(_DeltaCoder, self._wheel_backdrop.to_yuv420()))
        self._wheel = functools.cache(self._draw_wheel)
        self._bands = []
        for box, paint, speed in harbour.DRIFTING:
            canvas = self._painted(box)
            paint(canvas)
            # After two whole pixels, which is one chroma sample, the phases repeat.
            phases = [canvas.to_yuv420(shift) for shift in range(2 * canvas.oversampling)]
            self._bands.append((canvas.top, phases, speed * self._scale * canvas.oversampling))

    def frame(self, number: int) -> Frame:
        planes = [self._pool.take(plane.shape) for plane in self._backdrop]
        wheel = self._wheel(number % _WHEEL_PHASES)
        for index, (plane, step) in enumerate(zip(planes, _SUBSAMPLING, strict=True)):
            plane[...] = self._backdrop[index]
            patch = self._behind_wheel[index].unpack(*wheel[index])
            _paste(plane, patch, self._wheel_backdrop.left // step, self._wheel_backdrop.top // step)
            for top, phases, speed in self._bands:
                pairs, phase = divmod(round(number * speed), len(phases))
                band = phases[phase][index]
                split = -2 * pairs // step % band.shape[1]
                _paste(plane, band[:, split:], 0, top // step)
                _paste(plane, band[:, :split], band.shape[1] - split, top // step)
        frame = self._middle(planes)
        height = math.ceil(16 * self._scale)
        put_text(frame.planes[0], f"sim {number:06}", (height // 2, self._size[1] - height * 5 // 4), height, 235)
        return frame

    def _painted(self, box: Box) -> VectorCanvas:
        canvas = VectorCanvas(box, self._scale)
        harbour.paint_backdrop(canvas)
        return canvas

    def _draw_wheel(self, phase: int) -> list[tuple[Image, Image]]:
        canvas = self._wheel_backdrop.copy()
        harbour.paint_wheel(canvas, phase / _WHEEL_PHASES)
        return list(map(_DeltaCoder.pack, self._behind_wheel, canvas.to_yuv420()))

    def _middle(self, planes: list[Image]) -> Frame:
        top, left = ((whole - kept) // 4 * 2 for whole, kept in zip(planes[0].shape, self._size[::-1], strict=True))
        shapes = PixelFormat.YUV420.plane_shapes(self._size)
        cut = (
            plane[top // step :, left // step :][: shape[0], : shape[1]]
            for plane, step, shape in zip(planes, _SUBSAMPLING, shapes, strict=True)
        )
        return Frame(tuple(cut), PixelFormat.YUV420)


def _paste(plane: Image, patch: Image, x: int, y: int) -> None:
    plane[y : y + patch.shape[0], x : x + patch.shape[1]] = patch
