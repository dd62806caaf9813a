"""Resizing: turns a method and a geometry into stages."""

import bisect
import copy
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial, wraps
from numbers import Integral
from typing import Any, ParamSpec, Self

import numpy as np

from edge.core.checks import (
    DIRECTED_METHODS,
    GRIDS,
    METHODS,
    check_choice,
    check_denoise,
    check_image,
    check_real,
    check_size,
    check_sizes,
    target_size,
)
from edge.core.coding import FLOAT_STEPS
from edge.core.grids import HALF, Axis
from edge.core.mapping import (
    NATIVE,
    check_finite,
    check_scalable,
    hold_to_ranges,
    is_mapped,
    through_16_bits,
)
from edge.core.plans import recent_plan
from edge.core.ranges import DOUBLED_RADIUS, NEVER_OVERSHOOT, Spans, filter_radius, spans_within
from edge.core.scratch import Box
from edge.core.stages import BilinearDoubling, Binning, Copying, Doubling, Filter, FilteredDoubling, FineDoubling, Stage
from edge.core.tiling import StageChain
from edge.core.types import Condition, Denoise, Image, Size, size_of
from edge.core.weights import kernel_for

_MAX_DOUBLINGS = 3
_SHARP_FINISH_A = -0.75
_BLOCK_BYTES = 1 << 21
_LIKELY_SIDE = 16

_Arguments = ParamSpec("_Arguments")


def _doubles(axes: Sequence[Axis], method: str) -> bool:
    return method in DIRECTED_METHODS and max(axis.footprint for axis in axes) < 1


def _doubles_again(across: Axis, down: Axis, sharp: bool) -> bool:
    # For sharp, a further doubling that overshoots the target costs up to five times as much and gains 0.04 dB at most.
    return max(across.footprint, down.footprint) <= HALF if sharp else min(across.footprint, down.footprint) < 1


def _plan(
    across: Axis, down: Axis, method: str, a: float, antialias: bool, crossed: bool, overshoot: bool
) -> list[Stage]:
    stages: list[Stage] = []
    if _doubles((across, down), method):
        sharp = method != "dcci"
        for done in range(_MAX_DOUBLINGS):
            in_size = across.source, down.source
            across, down = across.doubled(sharp), down.doubled(sharp)
            doubled, arrived = (across.source, down.source), across.is_identity and down.is_identity
            out_size = (across.target, down.target) if arrived else doubled
            kind = FineDoubling if method == "fine" and not done else Doubling
            stages.append(kind(in_size, out_size, sharp, crossed, overshoot))
            if arrived:
                return stages
            if not _doubles_again(across, down, sharp):
                break
        # The doubled image holds nothing finer than the source did, so there is nothing to antialias.
        a, antialias = _SHARP_FINISH_A if sharp else a, False
    method = "bicubic" if method in DIRECTED_METHODS else method
    last = _linear_stage(across, down, method, a, antialias, overshoot)
    if stages and type(doubling := stages[-1]) is Doubling and isinstance(last, Filter):
        return [*stages[:-1], FilteredDoubling(doubling, last)]
    return [*stages, last]


def _linear_stage(across: Axis, down: Axis, method: str, a: float, antialias: bool, overshoot: bool) -> Stage:
    def is_centred(factor: Fraction) -> bool:
        return all(
            axis == Axis.on_grid("center", axis.source, axis.target, method) and axis.step * factor == 1
            for axis in (across, down)
        )

    if all(axis.is_identity and axis.footprint == 1 for axis in (across, down)):
        return Copying((across.source, down.source), (across.target, down.target))
    if (method == "area" or (method == "bilinear" and not antialias)) and is_centred(HALF):
        return Binning((across.source, down.source), (across.target, down.target))
    kind = BilinearDoubling if method == "bilinear" and is_centred(Fraction(2)) else Filter
    kernels = kernel_for(method, across, a, antialias), kernel_for(method, down, a, antialias)
    if overshoot or method in NEVER_OVERSHOOT:
        return kind((across, down), kernels)
    return Filter((across, down), kernels, [filter_radius(axis, antialias) for axis in (across, down)])


def _spans_around(axes: Sequence[Axis], method: str, antialias: bool) -> list[Spans]:
    """The source pixels whose range the stages keep each result to, across and down."""
    if method in NEVER_OVERSHOOT:
        return [spans_within(axis, kernel_for(method, axis, 0, antialias).radius) for axis in axes]
    doubles = _doubles(axes, method)
    return [spans_within(axis, DOUBLED_RADIUS if doubles else filter_radius(axis, antialias)) for axis in axes]


class Resampler(StageChain):
    """A scaler for any positions, such as a zoomed window or a chroma plane."""

    def __init__(
        self,
        across: Axis,
        down: Axis,
        *,
        method: str = "sharp",
        a: float = -0.5,
        antialias: bool = True,
        crossed: bool = False,
        denoise: Denoise = 0,
        overshoot: bool = True,
        tile: Size | None = None,
        threads: int | None = None,
    ) -> None:
        check_choice("method", method, METHODS)
        stages = _plan(across, down, method, check_real("a", a, -1, 1), bool(antialias), bool(crossed), bool(overshoot))
        super().__init__(stages, tile, threads)
        self.refines = any(isinstance(stage, FineDoubling) for stage in stages)
        """Whether fine's network runs, without which `denoise` does nothing."""
        self._expect(check_denoise(denoise))

    def with_denoise(self, denoise: Denoise) -> Self:
        """The same plan for other noise. This is cheap enough for every frame."""
        other = copy.copy(self)
        other._expect(check_denoise(denoise))
        return other

    def with_condition(self, condition: Condition) -> Self:
        """The same plan for a picture that has been examined."""
        other = copy.copy(self)
        other._expect(condition.deviation, condition)
        return other

    def _expect(self, denoise: Denoise, condition: Condition | None = None) -> None:
        self._denoise: Denoise = denoise if self.refines else 0
        self._chroma = condition.chroma if condition and self.refines else ()
        if denoise != "auto":
            told = condition or Condition(deviation=denoise)
            self._stages = [
                each.for_condition(told) if isinstance(each, FineDoubling) else each for each in self._stages
            ]

    @property
    def reads(self) -> Box:
        """The part of the input that the output depends on."""
        return self._whole_boxes[0]

    def __call__(self, image: Image, out: Image | None = None) -> Image:
        # Only fine pays for loading these.
        if self._denoise == "auto":
            from edge.core.noise.picture import examine

            return self.with_condition(examine(check_image(image)).condition())(image, out)
        if self._chroma and image.shape[2:] >= (3,) and size_of(image) == self.in_size:
            from edge.core.chroma import denoised_colors

            image = denoised_colors(image, self._chroma, self.reads)
        return super().__call__(image, out)


class Scaler(Resampler):
    """Plans once for one geometry, then scales any number of images of any type. See `resize` for the options."""

    def __init__(
        self,
        in_size: Size,
        out_size: Size,
        method: str = "sharp",
        *,
        grid: str = "center",
        a: float = -0.5,
        antialias: bool = True,
        crossed: bool = False,
        denoise: Denoise = 0,
        overshoot: bool = True,
        tile: Size | None = None,
        threads: int | None = None,
    ) -> None:
        in_size, out_size = check_size("in_size", in_size), check_size("out_size", out_size)
        check_sizes(in_size, out_size)
        check_choice("grid", grid, GRIDS)
        across, down = (Axis.on_grid(grid, *lengths, method) for lengths in zip(in_size, out_size, strict=True))
        options: dict[str, Any] = {"a": a, "antialias": antialias, "crossed": crossed, "overshoot": overshoot}
        options |= {"tile": tile, "threads": threads}
        super().__init__(across, down, method=method, denoise=denoise, **options)
        self._again = partial(Scaler, in_size, out_size, method, grid=grid, **options)
        self._copies = method == "nearest"
        self._spans = None if overshoot or self._copies else _spans_around((across, down), method, antialias)

    def __call__(self, image: Image, out: Image | None = None) -> Image:
        """Scale one image. `out`, if given, receives the result and is returned."""
        if isinstance(image, np.ndarray) and image.dtype in NATIVE:
            return super().__call__(image, out)
        check_finite(check_scalable(image), "image")
        if out is not None:
            self._check_out(check_scalable(out, "out"), image)
        result = self._held(self._mapped(image, Resampler.__call__), image, 0, 0)
        if out is None:
            return result
        out[...] = result
        return out

    def rows(self, blocks: Iterable[Image]) -> Iterator[Image]:
        """Take the input as blocks of rows, from the top, and yield blocks of output rows as soon as they are known.

        Only the rows still needed are kept. They are copied, so the caller may reuse a block's memory.
        """
        if self._denoise == "auto":
            raise ValueError('denoise="auto" needs the whole picture, which rows never holds; give a deviation')
        width, height = self.out_size
        gathered: list[Image] = []
        held_top = received = done = 0
        for block in self._checked(blocks):
            gathered.append(block.copy())
            received += len(block)
            known = bisect.bisect_right(range(height), received, done, key=lambda y: self._input_rows(y)[1])
            keep_from = min(self._input_rows(known)[0], received) if known < height else received
            if keep_from == held_top and known == done:
                continue
            held = np.concatenate(gathered, dtype=block.dtype)
            at_once = max(1, _BLOCK_BYTES // (width * block[0, 0].nbytes))
            for top in range(done, known, at_once):
                scale = partial(Scaler._some_rows, held_top=held_top, rows=range(top, min(top + at_once, known)))
                yield (
                    self._held(self._mapped(held, scale), held, held_top, top) if is_mapped(held) else scale(self, held)
                )
            gathered, held_top, done = [held[keep_from - held_top :]], keep_from, known

    def __reduce__(self) -> tuple[Callable[[], "Scaler"], tuple[()]]:
        """Another process plans again, with its own backend."""
        return partial(self._again, denoise=self._denoise), ()

    def _mapped(self, image: Image, scale: Callable[[Self, Image], Image]) -> Image:
        """`scale` for the types that pass through 16 bits, where each float channel's noise has a size of its own."""
        if image.dtype.kind != "f" or not self._denoise:
            return through_16_bits(image, partial(scale, self), copies=self._copies)
        if image.ndim == 3:
            return np.stack([self._mapped(plane, scale) for plane in np.moveaxis(image, 2, 0)], 2, dtype=image.dtype)
        scaler, span = self, float(image.max()) - float(image.min())
        if self._denoise != "auto" and span:
            scaler = self.with_denoise(min(self._denoise / span, 1) * FLOAT_STEPS)
        return through_16_bits(image, partial(scale, scaler), copies=False)

    def _held(self, result: Image, image: Image, image_top: int, top: int) -> Image:
        """Rows of the result from `top` on, without the overshoot that rounding floats to 16 bits leaves."""
        if self._spans and image.dtype.kind == "f":
            columns, rows = self._spans
            hold_to_ranges(result, image, columns, rows[top : top + len(result)] - image_top)
        return result

    def _some_rows(self, held: Image, held_top: int, rows: range) -> Image:
        out = np.empty((len(rows), self.out_size[0], *held.shape[2:]), held.dtype)
        self._fill(held, held_top, out, (0, rows.start, self.out_size[0], rows.stop))
        return out

    def _input_rows(self, y: int) -> tuple[int, int]:
        _, top, _, bottom = self._boxes((0, y, 1, y + 1))[0]
        return top, bottom

    def _checked(self, blocks: Iterable[Image]) -> Iterator[Image]:
        """The same rows in blocks of modest size, which together make exactly one input image."""
        width, height = self.in_size
        kind, received = None, 0
        for block in blocks:
            if isinstance(block, np.ndarray) and block.ndim > 1 and not len(block):
                continue
            if size_of(check_scalable(block, "a block"))[0] != width:
                raise ValueError(f"blocks must be {width} pixels wide, not {block.shape[1]}")
            check_finite(block, "a block")
            kind = kind or (block.dtype, block.shape[2:])
            if kind != (block.dtype, block.shape[2:]):
                raise ValueError("every block must have the type and channels of the first")
            received += len(block)
            if received > height:
                raise ValueError(f"the blocks hold more than the {height} rows planned for")
            at_once = max(1, _BLOCK_BYTES // block[0].nbytes)
            yield from (block[top : top + at_once] for top in range(0, len(block), at_once))
        if received < height:
            raise ValueError(f"the blocks ended after {received} of {height} rows")


def _warning_of_sizes(function: Callable[_Arguments, Image]) -> Callable[_Arguments, Image]:
    """OpenCV's second argument is a size, and ours a factor. Only a wrapper can tell that it was not named."""

    @wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Image:
        pair: Any = arguments[1] if len(arguments) > 1 else None
        is_pair = isinstance(pair, tuple | list) and len(pair) == 2
        if is_pair and all(isinstance(side, Integral) for side in pair) and max(pair) >= _LIKELY_SIDE:
            given = "({}, {})".format(*pair)
            advice = f"you probably meant size={given}. If not, write scale={given}"
            warnings.warn(f"resize(image, {given}) multiplies the sides by these numbers: {advice}", stacklevel=2)
        return function(*arguments, **keywords)

    return checked


@_warning_of_sizes
def resize(
    image: Image,
    scale: float | tuple[float, float] | None = None,
    size: Size | None = None,
    *,
    method: str = "sharp",
    grid: str = "center",
    a: float = -0.5,
    antialias: bool = True,
    crossed: bool = False,
    denoise: Denoise = 0,
    overshoot: bool = True,
    out: Image | None = None,
    tile: Size | None = None,
    threads: int | None = None,
) -> Image:
    """Resize an image of shape (h, w) or (h, w, 1 to 4). Channels are independent; the border repeats.

    The result has the image's type: uint8, uint16, int16, float32 or float64, in either byte order. Floats are
    worked on in 16,384 steps of each channel's range, and only `overshoot=False` keeps them within it.

    scale: a factor, or (sx, sy). Give either this or `size`, which is (width, height).
    method: nearest, bilinear, bicubic, lagrange, lanczos, area, dcci, sharp or fine.
    grid: center aligns the images' outer edges, corner their corner pixels, and origin their first pixels.
    a: Keys' parameter for bicubic, from -1 to 1. OpenCV uses -0.75.
    antialias: widen the kernel along an axis that shrinks.
    crossed: swap DCCI's two blending weights, as some other implementations do.
    denoise: for fine, the deviation of the noise to remove, in the image's own levels, or "auto" to measure it.
        "auto" also allows for a camera's own processing, and denoises the colour of RGB or BGR integers.
    overshoot: with False, no result lies outside the range of the source pixels around it.
    out: an array to fill and return.
    tile, threads: (width, height) of a unit of work, and the most threads to use. Neither changes the result.
    """
    in_size = size_of(check_scalable(image))
    out_size = target_size(in_size, scale, size)
    options = {
        "method": method,
        "grid": grid,
        "a": a,
        "antialias": antialias,
        "crossed": crossed,
        "overshoot": overshoot,
    }
    scaler = recent_plan(Scaler, in_size, out_size, **options, denoise=denoise, tile=tile, threads=threads)
    return scaler(image, out)


def dcci(image: Image, crossed: bool = False) -> Image:
    """Double an image to (2h − 1, 2w − 1) with DCCI. The source pixels keep their values at even coordinates."""
    width, height = in_size = size_of(check_image(image))
    out_size = 2 * width - 1, 2 * height - 1
    check_sizes(in_size, out_size)
    return StageChain([Doubling(in_size, out_size, sharp=False, crossed=bool(crossed))])(image)
