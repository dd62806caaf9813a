"""Runs a chain of stages tile by tile, so that what passes between them stays small and in cache."""

from collections.abc import Iterator, Sequence

import numpy as np

from edge.core.checks import MAX_THREADS, check_count, check_image, check_size
from edge.core.scratch import Box, scratch
from edge.core.stages import Stage
from edge.core.types import Image, Size
from edge.core.workers import core_count, share

_LARGEST_TILE = 4096, 2304
_SMALLEST_TILE_SIDE = 32
# A thin tile may be longer, up to this area, as all its neighbours may need the same long input.
_THIN_TILE_AREA = 1 << 20
# The filter kernel takes as long over part of a band of this many rows as over all of it.
_BAND = 64
# The most pixels that pass between two stages, or that NumPy's temporary arrays span.
_NATIVE_SCRATCH = 600_000
_NUMPY_SCRATCH = 50_000
# Waking a thread for less than this, in units of Stage.cost, loses time.
_WORK_FOR_A_THREAD = 1_200_000


def _has_plain_rows(image: Image) -> bool:
    flags = image.flags
    return flags.aligned and (flags.c_contiguous or image[0].flags.c_contiguous)


def _area(box: Box) -> int:
    return (box[2] - box[0]) * (box[3] - box[1])


def _evenly(length: int, parts: int) -> int:
    return -(-length // parts)


class StageChain:
    """Stages in sequence, planned for one input size. Any number of threads may call it at once."""

    def __init__(self, stages: Sequence[Stage], tile: Size | None = None, threads: int | None = None) -> None:
        self.in_size, self.out_size = stages[0].in_size, stages[-1].out_size
        self._stages = stages
        self._threads = (
            core_count() if threads is None else min(check_count("threads", threads, 1, 1 << 16), MAX_THREADS)
        )
        self._whole = (0, 0, *self.out_size)
        self._whole_boxes = self._boxes(self._whole)
        self._cost = sum(stage.cost * _area(box) for stage, box in zip(stages, self._whole_boxes[1:], strict=True))
        self._tile = self._fitting_tile() if tile is None else check_size("tile", tile)

    def __call__(self, image: Image, out: Image | None = None) -> Image:
        """Process one image. `out`, if given, receives the result and is returned."""
        height, width = check_image(image).shape[:2]
        if (width, height) != self.in_size:
            raise ValueError(f"planned for {self.in_size[0]}x{self.in_size[1]} images, not {width}x{height}")
        if out is None:
            out = np.empty(self._out_shape(image), image.dtype)
        else:
            self._check_out(check_image(out, "out"), image)
            image = image.copy() if np.may_share_memory(image, out) else image
        self._fill(image, 0, out, self._whole)
        return out

    def _out_shape(self, image: Image) -> tuple[int, ...]:
        return self.out_size[1], self.out_size[0], *image.shape[2:]

    def _check_out(self, out: Image, image: Image) -> None:
        if out.shape != self._out_shape(image) or out.dtype != image.dtype or not out.flags.writeable:
            raise ValueError(f"out must be a writable {image.dtype} array of shape {self._out_shape(image)}")

    def _boxes(self, box: Box) -> list[Box]:
        """What each stage reads, in order, and then the box itself."""
        boxes = [box]
        for stage in reversed(self._stages):
            boxes.append(stage.needs(boxes[-1]))
        return boxes[::-1]

    def _fitting_tile(self) -> Size:
        native = self._stages[0].backend.is_native
        kept, limit = (slice(1, -1), _NATIVE_SCRATCH) if native else (slice(None), _NUMPY_SCRATCH)

        def held(width: int, height: int) -> int:
            boxes = self._boxes((0, 0, width, height))
            within = (stage.holds(box) for stage, box in zip(self._stages, boxes[1:], strict=True))
            return max(map(_area, (*boxes[kept], *within)))

        # Where even the smallest tile needs a great deal, smaller tiles would only read it more often.
        limit = max(limit, 2 * held(*(min(length, _SMALLEST_TILE_SIDE) for length in self.out_size)))
        width, height = (
            _evenly(length, _evenly(length, max(most, _THIN_TILE_AREA // breadth)))
            for length, breadth, most in zip(self.out_size, self.out_size[::-1], _LARGEST_TILE, strict=True)
        )
        while max(width, height) > _SMALLEST_TILE_SIDE and held(width, height) > limit:
            # Wide tiles keep the kernels' rows long.
            if width > 8 * height or height <= _SMALLEST_TILE_SIDE:
                width = _evenly(width, 2)
            else:
                height = _evenly(height, 2)
                height -= height % _BAND if height > _BAND else 0
        return width, height

    def _split(self, box: Box, threads: int) -> Iterator[Box]:
        left, top, right, bottom = box
        width, height = self._tile
        if threads > 1:  # Two for each, so that a thread that wakes late does not hold up the rest.
            height = min(height, _evenly(bottom - top, 2 * threads))
        for y in range(top, bottom, height):
            for x in range(left, right, width):
                yield x, y, min(x + width, right), min(y + height, bottom)

    def _useful_threads(self, box: Box, channels: int) -> int:
        work = self._cost * channels * _area(box) / _area(self._whole)
        return min(self._threads, max(1, int(work / _WORK_FOR_A_THREAD)))

    def _fill(self, image: Image, image_top: int, out: Image, box: Box) -> None:
        """Compute full-width output rows from `image`, which holds the input's rows from `image_top` on."""
        if image.shape[2:] == (1,):
            image, out = image[..., 0], out[..., 0]
        plain_input, plain_output = _has_plain_rows(image), _has_plain_rows(out)

        def run(tile: Box) -> None:
            boxes = self._whole_boxes if tile == self._whole else self._boxes(tile)
            source, x, y = image, 0, image_top
            if not plain_input:
                x, y, right, bottom = boxes[0]
                source = scratch.take(0, boxes[0], image)
                source[...] = image[y - image_top : bottom - image_top, x:right]
            target = out[tile[1] - box[1] : tile[3] - box[1], tile[0] : tile[2]]
            for number, stage in enumerate(self._stages, 1):
                direct = plain_output and number == len(self._stages)
                result = target if direct else scratch.take(number % 2, boxes[number], image)
                stage.run(source, x, y, result, boxes[number])
                source, (x, y) = result, boxes[number][:2]
            if not plain_output:
                target[...] = source

        threads = self._useful_threads(box, image.shape[2] if image.ndim == 3 else 1)
        if threads > 1:
            share(run, self._split(box, threads), threads)
        else:
            for tile in self._split(box, 1):
                run(tile)

    @property
    def tiles(self) -> list[tuple[int, int, int, int]]:
        """The (x, y, width, height) of each tile of a grey image's output."""
        boxes = self._split(self._whole, self._useful_threads(self._whole, 1))
        return [(left, top, right - left, bottom - top) for left, top, right, bottom in boxes]
