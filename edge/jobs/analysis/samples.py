"""The picture that a command measures, and the one that it draws."""

import itertools
import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from edge.errors import InputError
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.frames.tags import Tags
from edge.geometry.sizes import roi_in
from edge.jobs.inputs import open_input
from edge.options.analysis import PictureOptions
from edge.options.files import InputOptions
from edge.options.scaling import ScaleOptions
from edge.sinks.files.atomic import OverwriteGuard
from edge.sinks.files.pictures import PictureSink

log = logging.getLogger(__name__)


def open_drawing(name: str, source: str) -> PictureSink:
    members = Path(source).iterdir() if source != "-" and Path(source).is_dir() else ()
    OverwriteGuard(source, *members).check(name)
    return PictureSink(name, Tags())


def read_regions(name: str, options: PictureOptions, scaling: ScaleOptions, most: int) -> Iterator[Frame]:
    """The roi of each of the first few frames, with its sample values unchanged and its chroma at full size."""
    with open_input(name, InputOptions(raw=options.raw, gain=options.gain, frames=most)) as source:
        frame = None
        for frame in itertools.islice(source, most):
            yield _region(frame, options, scaling)
        if frame is None:
            raise InputError(f"{source.name} holds no picture")
        if most == 1 and source.frame_count != 1:
            log.info("measuring the first frame of %s", source.name)


def _region(frame: Frame, options: PictureOptions, scaling: ScaleOptions) -> Frame:
    x, y, width, height = roi_in(scaling, frame.size)
    if options.gray or frame.format.is_yuv:
        frame = convert(frame, PixelFormat.GRAY if options.gray else PixelFormat.YUV444)
    return replace(frame, planes=tuple(plane[y : y + height, x : x + width] for plane in frame.planes))
