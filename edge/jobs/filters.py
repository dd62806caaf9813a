"""The work of `edge decimate` and `edge swirl`."""

import functools
from dataclasses import dataclass

from edge.core.checks import Size, size_of
from edge.core.decimate import Decimator
from edge.core.swirl import Swirl
from edge.frames.alpha import premultiplied
from edge.frames.buffers import BufferPool
from edge.frames.formats import Siting
from edge.frames.frame import Frame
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

        return Plan(premultiplied(transform) if levels and kernel != ((1,),) else transform, source.tags)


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

        return Plan(premultiplied(transform), source.tags)
