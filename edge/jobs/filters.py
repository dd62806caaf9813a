"""The work of `edge decimate` and `edge swirl`."""

import functools
from dataclasses import dataclass
from fractions import Fraction

from edge.core.checks import Size, size_of
from edge.core.decimate import Decimator
from edge.core.swirl import Swirl
from edge.frames.alpha import premultiplied
from edge.frames.buffers import BufferPool
from edge.frames.density import Stretch
from edge.frames.formats import Siting
from edge.frames.frame import Frame
from edge.jobs.physical import true_to_size
from edge.jobs.plan import Plan
from edge.options.filters import DecimateOptions, SwirlOptions
from edge.sources.files.base import FileSource
from edge.view.scaler import clip_to_depth


@dataclass(frozen=True)
class Decimation:
    options: DecimateOptions

    def plan(self, source: FileSource, as_pictures: bool) -> Plan:
        levels, kernel = self.options.levels, self.options.kernel

        @functools.lru_cache(maxsize=2)
        def decimator(size: Size) -> Decimator:
            return Decimator(size, levels, kernel)

        pool = BufferPool()

        def transform(frame: Frame) -> Frame:
            result = frame.blank(decimator(frame.size).out_size, pool)
            for plane, out in zip(frame.planes, result.planes, strict=True):
                decimator(size_of(plane))(plane, out)
            return clip_to_depth(result)

        # An odd side is rounded up, but its pixels are still exactly twice as far apart.
        stretch = Stretch(Fraction(1, 2**levels), Fraction(1, 2**levels))
        step = premultiplied(transform) if levels and kernel != ((1,),) else transform
        return true_to_size(Plan(step, source.tags), source.size, lambda _: stretch)


@dataclass(frozen=True)
class Swirling:
    options: SwirlOptions

    def plan(self, source: FileSource, as_pictures: bool) -> Plan:
        @functools.lru_cache(maxsize=2)
        def swirl(size: Size, plane_size: Size, pitch: Size, siting: Siting) -> Swirl:
            middle = self.options.center or [(side - 1) / 2 for side in size]
            x, y = (
                float(at - site * (step - 1)) / step for at, site, step in zip(middle, siting.value, pitch, strict=True)
            )
            return Swirl(plane_size, self.options.strength, (x, y), pixel=pitch)

        pool = BufferPool()

        def transform(frame: Frame) -> Frame:
            result = frame.blank(frame.size, pool)
            for index, (plane, out) in enumerate(zip(frame.planes, result.planes, strict=True)):
                pitch = frame.format.subsampling if index else (1, 1)
                swirl(frame.size, size_of(plane), pitch, frame.siting)(plane, out)
            return result

        return true_to_size(Plan(premultiplied(transform), source.tags), source.size, lambda _: Stretch())
