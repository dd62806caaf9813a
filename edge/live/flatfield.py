"""Takes a flat or a dark from a live source."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from edge.core.types import Image
from edge.correct.flatchecks import Setup, check_levels
from edge.correct.flatfiles import Kind, Reference, camera_tags
from edge.errors import InputError
from edge.frames.color import convert
from edge.frames.deferred import decoded
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.streams import finest_stream
from edge.live.footprint import averaging_bytes
from edge.live.hub import Hub
from edge.sinks.files.opening import open_sink
from edge.sources.livesource import LiveSource
from edge.streaming.channel import WAKE_SECONDS
from edge.streaming.ends import Origin

SUFFIX = ".tif"
FRAMES = 64
"""Their mean adds under 1% to a frame's noise."""
# A slow camera gives as many as it can in this time, but no fewer.
_SECONDS, _FEWEST_FRAMES = 8, 4
_LEAST_PATIENCE_SECONDS = 2


def take(
    hub: Hub, source: LiveSource, kind: Kind, path: Path, *, cancelled: Callable[[], bool] = lambda: False
) -> None:
    """Average the next frames as the source gives them, and write the file whole. It blocks for some seconds.

    Raises InputError if the picture is of no use, or if frames stop. The dark is taken off a flat as it is applied, so
    the two can be taken in either order.
    """
    need = averaging_bytes(hub.latest)
    with hub.budget.promised(f"taking a {kind}", need) as claim:
        claim.held = need
        frames = _next_frames(hub, source, kind, cancelled)
        first = next(frames).copy()  # The camera needs its buffer back.
        picture = _mean(first, frames, kind)
        setup = Setup.of(first, hub.shared.params)._replace(dark=hub.correction.dark)
        check_levels(Reference(kind, f"the {kind}", picture), first, setup)
        with open_sink(str(path), Origin(), camera_tags(first)) as sink:
            sink.write(picture)


def _next_frames(hub: Hub, source: LiveSource, kind: Kind, cancelled: Callable[[], bool]) -> Iterator[Frame]:
    started = last = time.monotonic()
    count, taken_ns = 0, time.monotonic_ns()
    while count < FRAMES and (count < _FEWEST_FRAMES or time.monotonic() < started + _SECONDS):
        if cancelled() or hub.stopped.done():
            raise InputError(f"the {kind} was cancelled")
        frame = hub.latest if hub.exposure_after(taken_ns, WAKE_SECONDS) else None
        if fault := source.status.fault:
            raise InputError(f"no {kind} can be taken: {fault}")
        if frame and not frame.fault and (whole := decoded(finest_stream(frame))):
            count, last = count + 1, time.monotonic()
            yield whole
        elif time.monotonic() > last + max(hub.exposures.patience, _LEAST_PATIENCE_SECONDS):
            raise InputError(f"no {kind} can be taken: {source.name} gives no new frames")
        taken_ns = frame.timestamp_ns if frame else taken_ns


def _mean(first: Frame, others: Iterator[Frame], kind: Kind) -> Frame:
    """Grey or RGB in 16 bits, or float32 for signed frames."""
    sums: list[Image] = [plane.astype(np.float64 if first.signed else np.uint32) for plane in first.planes]
    count = 1
    for frame in others:
        if any(getattr(frame, name) != getattr(first, name) for name in ("size", "format", "bits", "sensor_mode")):
            raise InputError(f"the camera's frames changed while the {kind} was taken: take it again")
        for total, plane in zip(sums, frame.planes, strict=True):
            total += plane
        count += 1
    if first.signed:
        return Frame.from_array((sums[0] / count).astype(np.float32))
    planes = tuple(
        _deepened(total, count, first, first.format.is_yuv and index > 0) for index, total in enumerate(sums)
    )
    deep = Frame(planes, first.format, 16, first.full_range, first.matrix, first.siting)
    return convert(deep, PixelFormat.GRAY if first.format.is_grey else PixelFormat.RGB, full_range=True)


def _deepened(total: Image, count: int, like: Frame, is_chroma: bool) -> Image:
    scale = 65535 / like.peak if like.full_range else 65536 / (like.peak + 1)
    mean = total.astype(np.float32)
    mean *= scale / count
    mean += is_chroma * (32768 - scale * (like.peak + 1) / 2)
    return np.asarray(np.rint(mean, out=mean).clip(0, 65535, out=mean), np.uint16)
