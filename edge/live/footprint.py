"""Estimates of the most memory that a view and its encoders take. The tests hold them to what is really taken."""

import math
from typing import NamedTuple

from edge.core.types import Size
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.live.costs import Algorithm, Workload
from edge.live.jpeg import JPEG_THREADS
from edge.live.params import ViewParams
from edge.view.colortone import changes_color

_FOR_A_VIEW, _FOR_H264 = 2e6, 6e6
# For each byte in view, and each that is doubled. A pan holds the old accumulators and the new for a moment.
_FOR_MERGING, _FOR_DETAIL = 24, 40
_FOR_UNROUNDED = 5
# For each output pixel: libx264 with the packets since a key frame, and a picture as YUV420.
_FOR_X264, _FOR_YUV = 21, 1.5
# Pictures that wait for an encoder, besides those that it works on.
_WAITING_FOR_JPEG, _WAITING_FOR_H264 = 2, 5
_FINE_QUALITY, _FOR_A_JPEG, _FOR_A_FINE_JPEG = 90, 0.25, 1.0
_FOR_A_SIGNED_PIXEL, _FOR_AVERAGING_A_SAMPLE = 12, 12
_FRAMES_UNDER_WAY, _FOR_SAVING_A_SAMPLE = 4, 2.6


class Audience(NamedTuple):
    """A view's subscribers."""

    jpeg: int = 0
    h264: int = 0
    fixed_size: int = 0
    """How many of them, and of those who take plain pictures, need the view's own size."""
    any_size: int = 0
    needs_pixels: bool = False
    """Some take H.264 or plain pictures."""
    is_shared: bool = False
    """Others may join at any time, and need the view's own size."""

    @property
    def is_empty(self) -> bool:
        return not (self.any_size or self.fixed_size)

    @property
    def takes_any_size(self) -> bool:
        return bool(self.any_size) and not self.fixed_size

    def plus(self, format: str, takes_any_size: bool) -> "Audience":
        """With one more client."""
        is_video = format == "h264"
        return self._replace(
            jpeg=self.jpeg + (not is_video),
            h264=self.h264 + is_video,
            fixed_size=self.fixed_size + (not takes_any_size),
            any_size=self.any_size + takes_any_size,
            needs_pixels=self.needs_pixels or is_video,
        )


class Footprint:
    """Of one view of frames like this one, in bytes."""

    def __init__(self, params: ViewParams, frame: Frame) -> None:
        self._depth, self._has_chroma = _bytes_a_pixel(frame.format, frame.bits), frame.format.is_yuv
        self._sample = math.ceil(frame.bits / 8)
        is_colored = frame.format is PixelFormat.GRAY and (params.colormap or params.marks)
        self._shown = 3 if is_colored else self._depth
        self._fixed = _FOR_A_VIEW + _signed_bytes(frame)
        self._is_toned = params.gamma != 1 if frame.format is PixelFormat.GRAY else changes_color(params)
        self._fixed += self._is_toned * self._depth * math.prod(frame.size)
        self._jpeg = _FOR_A_JPEG if params.quality <= _FINE_QUALITY else _FOR_A_FINE_JPEG

    def chain(self, algorithm: Algorithm, workload: Workload) -> float:
        workload = workload.at(algorithm.share)
        total = self._fixed + (self._depth + self._shown + self._sample) * workload.output_pixels
        if algorithm.merged:
            doubled = workload.enlarges * (self._sample if self._has_chroma else self._depth)
            total += (_FOR_MERGING * self._depth + _FOR_DETAIL * doubled) * workload.source_pixels
            total += self._is_toned * _FOR_UNROUNDED * self._depth * workload.source_pixels
        elif workload.steadies:  # Brightness alone is followed.
            total += _FOR_MERGING * self._sample * workload.source_pixels
        return total

    def encoders(self, size: Size, audience: Audience) -> float:
        """Each client may have a whole picture waiting in its socket."""
        jpeg = _WAITING_FOR_JPEG * self._shown + JPEG_THREADS * (max(self._shown, _FOR_YUV) + 2 * self._jpeg)
        h264 = _WAITING_FOR_H264 * self._shown + _FOR_X264
        clients = (audience.jpeg + audience.h264) * self._jpeg
        for_a_pixel = bool(audience.jpeg) * jpeg + bool(audience.h264) * h264 + clients
        return bool(audience.h264) * _FOR_H264 + for_a_pixel * math.prod(size)


def saving_bytes(size: Size, format: PixelFormat, bits: int) -> float:
    """For writing such a frame to a picture file: itself, a copy in RGB if it is YUV, and the encoder's work."""
    samples = (1 if format.is_grey else 3) * math.ceil(bits / 8)
    return (_bytes_a_pixel(format, bits) + (format.is_yuv + _FOR_SAVING_A_SAMPLE) * samples) * math.prod(size)


def averaging_bytes(frame: Frame) -> float:
    """For taking a flat or a dark, and then for working out its maps."""
    return _FOR_AVERAGING_A_SAMPLE * (1 if frame.format.is_grey else 3) * math.prod(frame.finest.size)


def frame_bytes(frame: Frame, size: Size | None = None) -> float:
    return _bytes_a_pixel(frame.format, frame.bits) * math.prod(size or frame.size)


def source_bytes(frame: Frame, size: Size | None = None) -> float:
    """For the frames that are on their way from the source to the views."""
    return _FRAMES_UNDER_WAY * frame_bytes(frame.finest, size) + _signed_bytes(frame)


def _signed_bytes(frame: Frame) -> float:
    """Floats and signed values are searched and brought to levels whole, however little of them is in view."""
    return frame.signed * _FOR_A_SIGNED_PIXEL * math.prod(frame.size)


def _bytes_a_pixel(format: PixelFormat, bits: int) -> float:
    return sum(map(math.prod, format.plane_shapes((2, 2)))) / 4 * math.ceil(bits / 8)
