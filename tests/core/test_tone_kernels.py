"""Tone's tables and kernels give the same bytes on every backend and machine, and stay inside their buffers."""

import hashlib

import numpy as np
import pytest

from edge.core import backends
from edge.core.merging.accumulator import PlaneCrop, Toned
from edge.core.merging.cells import TileScheduler
from edge.core.merging.merger import Merger
from edge.core.noise.profile import NoiseProfile
from edge.view.curve import Levels, ToneCurve, chroma_table, grey_table, lifted, luma_table, rgb_table, slope_table
from tests.core.images import noise
from tests.core.test_same_bytes import native, on_each_backend

CURVES = ToneCurve(0.05, 0.6, 2.2, 1.3), ToneCurve(0.9, 0.901, 0.1, 4), ToneCurve(0, 0.004, 10, 0)
# Wider than the kernels' strips, and odd.
SHAPE = 5, 1061


def digest(arrays):
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


def looked_up():
    kernels = backends.Backend().kernels
    for curve in CURVES:
        for levels in Levels(), Levels(8, False, 5):
            # Some lie beyond their tables.
            source = noise((*SHAPE, 4), np.uint16) % 8300 if levels.fraction else noise((*SHAPE, 4))
            luma, out = source[..., 0].copy(), np.empty(SHAPE, np.uint8)
            kernels.look_up(luma, out, luma_table(curve, levels))
            yield out
            for across, down in (2, 2), (2, 1), (1, 1):
                chroma = [source[::down, ::across, index].copy() for index in (1, 2)]
                out = np.empty((2, *chroma[0].shape), np.uint8)
                kernels.tone_chroma(chroma, list(out), luma, chroma_table(curve, levels), (across, down), 255)
                yield out
            for channels in 3, 4:
                out = np.empty((*SHAPE, channels), np.uint8)
                kernels.tone_rgb(source[..., :channels].copy(), out, rgb_table(curve, levels), 255)
                yield out
        for bits, dtype in (8, np.uint8), (16, np.uint16):
            out = np.empty(SHAPE, dtype)
            kernels.look_up(noise(SHAPE, np.uint16), out, grey_table(300.5, 41000, curve.gamma, 65535, bits))
            yield out


def merged_and_toned():
    tiles, scene = TileScheduler(), noise((24, 40)) // 2
    crops = [[PlaneCrop(scene + noise(scene.shape, seed=seed) // 64, doubled=True)] for seed in range(1, 5)]
    merger = Merger(crops[0], tiles)
    for crop, alone in zip(crops[1:], (False, True, False), strict=True):
        merger.add(crop, NoiseProfile.white(1.5))
        (accumulator,) = merger.accumulators
        yield (unrounded := accumulator.unrounded(np.empty_like(accumulator.means)))
        assert np.array_equal((unrounded[:24, :40] + 16) >> 5, accumulator.pixels)
        toned = Toned(luma_table(CURVES[0], Levels(fraction=5))[unrounded], slope_table(CURVES[0], True))
        for _ in "once", "again":
            yield accumulator.double(np.empty(accumulator.doubled_shape, np.uint8), detail_alone=alone, toned=toned)


@pytest.mark.parametrize(
    ("results", "pinned"), [(looked_up, "271a47377c6a755b"), (merged_and_toned, "70c7df97b4800691")]
)
def test_backends_and_machines_agree(results, pinned, monkeypatch, each_width):
    assert set(on_each_backend(monkeypatch, lambda: digest(results()))) == {pinned}


@pytest.mark.parametrize("gamma", [0.1, 0.45, 1.1, 2.2, 10])
def test_powers_made_of_square_roots_are_the_true_ones(gamma):
    shares = np.arange(65536) / 65535
    assert np.abs(lifted(shares, gamma) - shares ** (1 / gamma)).max() < 1e-6


def calls():
    def planes(count, *channels):
        return [noise((6, 40, *channels)) for _ in range(count)]

    return {
        "look_up": [*planes(2), noise((256,))],
        "tone_chroma": [planes(2), planes(2), noise((3, 7)), noise((256,), np.int32), (2, 2), 255],
        "tone_rgb": [*planes(2, 3), noise((256, 2), np.int32), 255],
    }


def spoilt(argument):
    if isinstance(argument, np.ndarray):
        return [argument[:-1], argument[..., ::-1], argument.astype(float), argument.astype(np.int16), argument[:0]]
    if isinstance(argument, list):
        return [argument[:1], *([argument[0], wrong] for wrong in spoilt(argument[1]))]
    return [(0, 2), (2, 3)] if isinstance(argument, tuple) else [1023]


@native
@pytest.mark.parametrize("name", calls())
def test_any_values_are_safe_and_any_wrong_shape_is_refused(name):
    kernel, arguments = getattr(backends._native, name), calls()[name]
    assert kernel(*arguments) is None
    for index, argument in enumerate(arguments):
        # Luma may have any size, since its border is repeated.
        for wrong in spoilt(argument)[(name, index) == ("tone_chroma", 2) :]:
            with pytest.raises((ValueError, TypeError)):
                kernel(*arguments[:index], wrong, *arguments[index + 1 :])
