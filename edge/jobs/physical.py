"""Keeps a picture's physical size through a job."""

from collections.abc import Callable
from dataclasses import replace

from edge.core.types import Size
from edge.frames.density import Stretch, density_of, with_density
from edge.frames.frame import Frame
from edge.jobs.plan import Plan


def true_to_size(plan: Plan, first_size: Size, stretch: Callable[[Size], Stretch]) -> Plan:
    """`stretch` says what the plan does to a frame of each size. A density that the plan itself sets wins."""

    def transform(frame: Frame) -> Frame:
        density, result = density_of(frame), plan.transform(frame)
        if (given := density_of(result)) and given is not density:
            return result
        return with_density(result, density and density.stretched(stretch(frame.size)))

    if not plan.tags.exif:
        return Plan(transform, plan.tags)
    from edge.formats.exif import stretched_exif  # Brings in Pillow, which a video does not need.

    return Plan(transform, replace(plan.tags, exif=stretched_exif(plan.tags.exif, stretch(first_size))))
