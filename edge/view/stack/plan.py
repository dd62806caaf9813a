"""Which part of a frame is stacked, on how fine a grid, and how that grid becomes the output."""

import math
from dataclasses import replace

import numpy as np

from edge.core.checks import DIRECTED_METHODS
from edge.core.grids import HALF
from edge.core.scaler import Resampler
from edge.core.types import Image
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.geometry.navigation import mirrors
from edge.geometry.placement import place, upright
from edge.geometry.sizes import output_size
from edge.options.view import ViewOptions
from edge.view.mergeplan import in_view
from edge.view.stack.burst import TILE
from edge.view.stack.samples import SUMS

_MARGIN = 16
"""Pixels around the view, which shaking brings into it."""
_MOST_FACTOR, _LEAST_ENLARGEMENT = 4, 1.1
_LONGEST_SIDE = 32766  # Of what OpenCV can warp.
_SPARE, _FIXED_BYTES = 1.1, 4 << 20


class StackPlan:
    def __init__(self, options: ViewOptions, frame: Frame) -> None:
        self._options, self._placement = options, place(options, frame)
        self.size = output_size(options, frame.nominal)
        order = slice(None, None, -1 if options.rotate % 180 else 1)
        axes = [self._placement.across, self._placement.down][order]
        sides = map(in_view, [_MARGIN] * 2, axes, self._placement.region, mirrors(options))
        (columns, rows), read = zip(*sides, strict=True)
        self._axes = read[order]
        # Chroma's samples stay whole, at the cost of a pixel outside the roi.
        self._skipped = [span[0] % pitch for span, pitch in zip((columns, rows), frame.format.subsampling, strict=True)]
        self.window = slice(rows[0] - self._skipped[1], rows[1]), slice(columns[0] - self._skipped[0], columns[1])
        if max(axis.source for axis in read) >= _LONGEST_SIDE:
            raise InputError(f"at most {_LONGEST_SIDE - 1:,} pixels a side can be stacked: give a roi or a zoom")
        enlargement = 1 / min(axis.footprint for axis in read)
        gathers = enlargement >= _LEAST_ENLARGEMENT and options.method != "nearest"
        self.factor = min(max(math.ceil(enlargement - 0.25), 2), _MOST_FACTOR) if gathers else 1
        """Nodes to a pixel. It is 1 if the view could show no more detail than a frame has."""
        # The solved picture is as sharp as it should be, so the methods that sharpen have nothing to add.
        self.linear = replace(options, method="lanczos") if options.method in DIRECTED_METHODS else options

    def finish(self, solved: Image) -> Image:
        """The output's brightness, from that of the window on the finer grid."""
        factor, options = self.factor, self.linear
        across, down = (
            axis._replace(
                source=factor * axis.source,
                start=factor * (axis.start + HALF) - HALF,
                step=factor * axis.step,
                footprint=factor * axis.footprint,
            )
            for axis in self._axes
        )
        region = factor * self._skipped[0], factor * self._skipped[1], *solved.shape[::-1]
        resample = Resampler(
            across,
            down,
            method=options.method,
            a=options.a,
            antialias=options.antialias,
            overshoot=options.overshoot is not False,
            tile=options.tile,
            threads=options.threads,
        )
        return resample(
            upright(solved, options, self._placement._replace(region=region)), np.empty(self.size[::-1], np.uint16)
        )

    def peak_bytes(self, frame: Frame, threads: int) -> int:
        """The factors were measured, and the tests hold them to that."""
        pixels = math.prod(span.stop - span.start for span in self.window)
        channels = sum(map(math.prod, frame.format.plane_shapes((2, 2)))) / 4
        nodes = pixels * self.factor**2 if self.factor > 1 else 0
        whole = math.prod(frame.size) * channels
        held = whole * math.ceil(frame.bits / 8) + pixels * (16 + 21 * channels) + nodes * 4 * SUMS
        adding = pixels * (52 + 12 * channels)
        solving = nodes * 4 + min(nodes, threads * (TILE + 32) ** 2) * 120
        showing = nodes * (24 if frame.signed else 12) + whole * max(3, frame.bits / 2)
        showing += math.prod(self.size) * (4 + 4 * channels)
        return int(_SPARE * (held + max(adding, solving, showing)) + _FIXED_BYTES)
