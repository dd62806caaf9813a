"""Seeded streams of frames. Needs only NumPy, so that it runs on the emulated ARM too."""

import numpy as np

import edge
from edge.core.merging.accumulator import PlaneCrop
from edge.core.merging.cells import TileScheduler
from edge.core.merging.merger import Merger
from edge.core.noise.profile import NoiseProfile
from edge.core.noise.video import NoiseEstimator
from tests.core.images import noise


def panning(size, count, dtype=np.uint8, seed=0, grain=12, step=(3, 1)):
    """Texture that moves by `step` quarter pixels a frame, under noise, with a square that goes its own way."""
    (width, height), peak = size, np.iinfo(dtype).max
    reach = count * max(step) // 8 + 2
    scene = edge.resize(noise((height // 2 + reach, width // 2 + reach), dtype, seed), 8, method="bilinear")
    for index in range(count):
        view = scene[index * step[1] :, index * step[0] :][: 4 * height, : 4 * width]
        frame = edge.resize(view, 0.25, method="area").astype(np.int32)
        frame[height // 3 : height // 2, 3 * index : 3 * index + 6] = peak
        frame += (noise(frame.shape, dtype, f"{seed} {index}").astype(np.int32) - peak // 2) * grain // 256
        yield frame.clip(0, peak).astype(dtype)


def merge(frames, tiles=None, *, alone=False, told=None):
    """For each frame: the merged picture at both sizes, a plane of half the size that follows it, and the noise."""
    merger = estimator = None
    for frame in frames:
        crops = [PlaneCrop(frame, doubled=True), PlaneCrop(frame[::2, ::2], subsampling=(2, 2))]
        planes = [crop.pixels for crop in crops]
        if merger:
            merger.add(crops, told or estimator.add(planes) or NoiseProfile.white(0, 2))
        else:
            merger, estimator = Merger(crops, tiles or TileScheduler()), NoiseEstimator(planes)
        first, second = merger.accumulators
        doubled = first.double(np.empty(first.doubled_shape, frame.dtype), detail_alone=alone)
        yield doubled, first.pixels.copy(), second.pixels.copy(), np.array(merger.noise)
