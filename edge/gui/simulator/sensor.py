"""Makes any live source look like a Pi camera, faults included."""

import time
from dataclasses import replace

import numpy as np

from edge.core.types import Image, Size
from edge.errors import InputError
from edge.frames.aspect import AnamorphicSize, in_square_pixels
from edge.frames.color import convert
from edge.frames.formats import Matrix, PixelFormat
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.options.tone import ToneOptions
from edge.options.view import ViewOptions
from edge.options.window import STALL_PERIOD_SECONDS, SensorOptions
from edge.sources.livesource import ANSWER_SECONDS
from edge.streaming.ends import Source
from edge.view.view import View

_ROW_ALIGNMENT = 64
# Padding is loud, so that any stage that read it would show it.
_PADDING_LEVEL = 255
# A moving camera sees all but this part of the scene at each side.
_ROOM_TO_MOVE = 0.04
_DRIFT_DIRECTION = 12 / 13, 5 / 13


class SimulatedSensor(Source):
    """Gives binned, full-range YUV420 of even size in padded rows, at the pace of `source`."""

    live = True

    def __init__(self, source: Source, options: SensorOptions, tone: ToneOptions) -> None:
        self.name, self.rate = source.name, source.rate
        self._options = options
        self.lost = 0
        """Frames withheld on purpose."""
        self._source = source
        self._binning = ViewOptions(method="area", **{name: getattr(tone, name) for name in ToneOptions.specs()})
        self._binner, self._main_binner = (View.of(self._binning, live=True) for _ in range(2))
        self._random = np.random.default_rng(0)
        self._travelled = 0.0
        self._first_ns: int | None = None

    def read(self) -> Frame | None:
        deadline = time.monotonic() + ANSWER_SECONDS
        while (frame := self._source.read()) and not frame.fault:
            if not self._withholds(frame):
                return self._deliver(frame)
            self.lost += 1
            if time.monotonic() > deadline:
                size = self._binned_size(frame.nominal)
                return no_signal(size, "the simulated camera has stalled", frame.timestamp_ns)
        return frame

    def _withholds(self, frame: Frame) -> bool:
        if self._first_ns is None:
            self._first_ns = frame.timestamp_ns
        phase = (frame.timestamp_ns - self._first_ns) / 1e9 % (STALL_PERIOD_SECONDS + self._options.stall)
        return phase > STALL_PERIOD_SECONDS or self._random.random() < self._options.drop

    def _binned_size(self, size: Size) -> Size:
        size, block = in_square_pixels(size, size), self._options.binning
        if min(size) < 2 * block:
            raise InputError(f"a {size[0]}x{size[1]} source is too small for a camera with --binning {block}")
        return size[0] // (2 * block) * 2, size[1] // (2 * block) * 2

    def _deliver(self, frame: Frame) -> Frame:
        (width, height), block = self._binned_size(frame.nominal), self._options.binning
        roi = None if isinstance(frame.nominal, AnamorphicSize) else (0, 0, width * block, height * block)
        options = replace(self._binning, roi=roi, size=(width, height))
        if self._options.shake or self._options.drift:
            options = replace(options, zoom=1 / (1 - 2 * _ROOM_TO_MOVE), center=self._moved((width, height)))
        small = self._stream(self._binner, options, frame)
        # A sensor never enlarges, so the scene's own pixels are the limit.
        detail = min(self._options.detail or 1, block * frame.finest.size[0] / frame.nominal[0])
        if detail <= 1:
            return small
        size = round(width * detail / 2) * 2, round(height * detail / 2) * 2
        return replace(small, finer=self._stream(self._main_binner, replace(options, size=size), frame))

    def _moved(self, size: Size) -> tuple[float, ...]:
        """The middle of the view. The drift is aslant, and turns back at the edge of the scene."""
        self._travelled += self._options.drift
        pixel = (1 - 2 * _ROOM_TO_MOVE) / np.array(size)
        drift = self._travelled * pixel * _DRIFT_DIRECTION / _ROOM_TO_MOVE
        bounced = (1 - abs((drift + 1) % 4 - 2)) * _ROOM_TO_MOVE
        return tuple((0.5 + bounced + self._random.normal(0, self._options.shake, 2) * pixel).clip(0, 1).tolist())

    def _stream(self, binner: View, options: ViewOptions, scene: Frame) -> Frame:
        binner.options = options
        frame = convert(binner(scene), PixelFormat.YUV420, matrix=Matrix.BT601, full_range=True)
        luma, *chroma = frame.planes
        if self._options.noise:
            noise = self._random.standard_normal(luma.shape, np.float32) * self._options.noise
            luma = np.rint(luma + noise).clip(0, 255)
        stride = -(-frame.size[0] // _ROW_ALIGNMENT) * _ROW_ALIGNMENT
        return replace(frame, planes=(_padded(luma, stride), *(_padded(plane, stride // 2) for plane in chroma)))


def _padded(plane: Image, stride: int) -> Image:
    height, width = plane.shape
    view = np.full((height, stride), _PADDING_LEVEL, np.uint8)[:, :width]
    view[...] = plane
    return view
