"""What a job does to each frame: its own operation, and what every job adds to that."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge.core.types import Size
from edge.formats.xmp import stretched_xmp
from edge.frames.density import Stretch, density_of, with_density
from edge.frames.frame import Frame
from edge.frames.signed import without_sign
from edge.frames.tags import Tags
from edge.sources.files.base import FileSource
from edge.streaming.ends import Origin
from edge.streaming.pipeline import Transform


class JobPlan(NamedTuple):
    transform: Transform
    tags: Tags
    """Of the output."""
    stretch: Callable[[Size], Stretch]
    """What the transform does to a frame of each size."""
    following: "Operation | None" = None
    """Set if a frame's result depends on its time or on earlier frames. It then plans a folder's next picture."""
    merges: bool = False


Operation = Callable[[FileSource, bool], JobPlan]
"""Plans from the header alone, and is told whether the output is pictures.

Those have square pixels, and unlike a video's frames may differ in size.
"""


def true_to_size(plan: JobPlan, first_size: Size) -> tuple[Transform, Tags]:
    """The picture keeps its physical size. A density that the plan itself sets wins."""

    def transform(frame: Frame) -> Frame:
        density, result = density_of(frame), plan.transform(frame)
        if (given := density_of(result)) and given is not density:
            return result
        return with_density(result, density and density.stretched(plan.stretch(frame.size)))

    tags = plan.tags
    if tags.xmp:
        tags = replace(tags, xmp=stretched_xmp(tags.xmp, plan.stretch(first_size)))
    if tags.exif:
        from edge.formats.exif import stretched_exif  # Brings in Pillow, which a video does not need.

        tags = replace(tags, exif=stretched_exif(tags.exif, plan.stretch(first_size)))
    return transform, tags


def unsigned_if_ordinary(transform: Transform, source: Origin) -> Transform:
    """For an ordinary picture that is stored in a signed type, on its way to a format that has no such type.

    16-bit grey is made of int16 that is never negative, and of a video's floats from 0, black, to 1, white.
    """
    if source.raw:
        return transform
    is_ordinary = True

    def apply(frame: Frame) -> Frame:
        nonlocal is_ordinary
        if frame.signed and is_ordinary:
            frame = without_sign(frame)
            is_video = source.side_tracks is not None
            is_ordinary = not frame.signed or (is_video and 0 <= frame.planes[0].min() <= frame.planes[0].max() <= 1)
        # Floats are converted afterwards, so that a range is in their own units.
        result = transform(frame)
        if not (result.signed and is_ordinary):
            return result
        return replace(result, planes=(np.rint(result.planes[0].clip(0, 1) * 65535).astype(np.uint16),), bits=16)

    return apply
