"""The work of `edge scale`."""

import functools
from dataclasses import replace
from fractions import Fraction

from edge.core.grids import scaled_length
from edge.core.types import Size
from edge.correct.stage import CorrectionStage
from edge.errors import InputError
from edge.frames.density import Stretch
from edge.frames.frame import Frame
from edge.frames.tags import note
from edge.geometry.sizes import output_size, view_size
from edge.jobs.plan import JobPlan, Operation
from edge.options.balance import ONCE
from edge.options.view import ViewOptions
from edge.sources.files.base import FileSource
from edge.view.steady import at_rest
from edge.view.view import View

_MAX_ASPECT_TERM = 1000


def scaling(options: ViewOptions) -> Operation:
    """A flat and a dark are read now, and once for all of a folder's pictures."""
    stage = CorrectionStage()
    stage.check(options)
    return functools.partial(plan_scaling, options, stage=stage)


def plan_scaling(
    options: ViewOptions,
    source: FileSource,
    as_pictures: bool,
    view: View | None = None,
    stage: CorrectionStage | None = None,
) -> JobPlan:
    """`view` is that of a folder's earlier pictures, to merge with, to steady by or to take the white from."""
    asked, options = options, with_stated_unit(options, source)
    size, aspect = _geometry(options, source, as_pictures)
    one_size = not (as_pictures and source.tags.pixel_aspect == 1)
    options = replace(options, size=size) if one_size else options
    view = view or View.of(options, stage and stage.anew(), range_lags=not (source.is_paged and as_pictures))
    view.options = options

    def transform(frame: Frame) -> Frame:
        if one_size and frame.size != source.size:
            note(source.name, f"its frames change size; all are scaled to {size[0]}x{size[1]}")
        try:
            return view(frame)
        except InputError as error:
            raise InputError(f"{source.name}: {error}") from None

    tags = replace(source.tags, pixel_aspect=aspect, temperature=options.temperature)
    plan = JobPlan(transform, tags.recolored() if options.tones else tags, functools.partial(_stretch, options))
    if options.merge == "on" or options.steady or options.white_balance == ONCE:
        return plan._replace(following=functools.partial(plan_scaling, asked, view=view), merges=options.merge == "on")
    return plan._replace(following=functools.partial(plan_scaling, asked, stage=stage)) if options.timestamp else plan


def with_stated_unit(options: ViewOptions, source: FileSource) -> ViewOptions:
    """A file's own unit of temperature holds unless another is given."""
    return replace(options, temperature=options.temperature or source.tags.temperature)


def _geometry(options: ViewOptions, source: FileSource, as_pictures: bool) -> tuple[Size, Fraction]:
    """The output's size and pixel aspect. Square pixels stay square; others keep the shape of the picture."""
    aspect = source.tags.pixel_aspect
    size = output_size(options, source.size)
    if aspect == 1:
        return size, aspect
    width, height = view_size(options, source.size)
    shape = Fraction(width, height) * (1 / aspect if options.rotate % 180 else aspect)
    if options.size and options.size[1] is None:
        size = size[0], scaled_length(size[0], 1 / shape)
    elif options.size[0] is None if options.size else as_pictures:
        size = scaled_length(size[1], shape), size[1]
    else:
        return size, (shape * size[1] / size[0]).limit_denominator(_MAX_ASPECT_TERM) or aspect
    return output_size(replace(options, size=size), source.size), Fraction(1)


def _stretch(options: ViewOptions, frame_size: Size) -> Stretch:
    zoom = Fraction(str(at_rest(options).zoom))
    sides = zip(output_size(options, frame_size), view_size(options, frame_size), strict=True)
    across, down = (zoom * made / seen for made, seen in sides)
    return Stretch(across, down, transposed=bool(options.rotate % 180))
