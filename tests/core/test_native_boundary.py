"""The extension refuses what would take a kernel outside its buffers. tools/check-native runs this under ASan."""

import contextlib

import numpy as np
import pytest

from edge.core import backends
from tests.core.gains import KERNELS as GAINS_KERNELS
from tests.core.gains import any_gains_call
from tests.core.images import CHANNELS, DTYPES, noise, pick

if not backends.NATIVE:
    pytest.skip("the C kernels are not built, or this processor lacks them", allow_module_level=True)

from edge.core import _native
from tests.core.merging.test_native_boundary import KERNELS as MERGING_KERNELS

PLANE = noise((8, 8))
EXTREMES = (0, 0, 0, 1, 2, 5, -1, 40, 1 << 24, 2**31 - 1, -(2**31))


def table(first, taps=2, origin=0, dtype=np.int16):
    return np.array(first, np.int32), np.zeros((len(first), taps), dtype), origin


@pytest.mark.parametrize(
    ("source", "out", "message"),
    [
        (PLANE.astype(np.int8), PLANE, "uint8 or uint16"),
        (PLANE.astype(">u2"), PLANE, "uint8 or uint16"),
        (PLANE.ravel(), PLANE, "axes"),
        (b"bytes", PLANE, "axes"),
        (PLANE[:0], PLANE, "empty"),
        (noise((2, 2, 5)), PLANE, "too large"),
        (PLANE[:, ::2], PLANE, "contiguous"),
        (PLANE, PLANE.astype(np.uint16), "same type"),
        (PLANE, noise((8, 8, 3)), "same type"),
        (PLANE, np.broadcast_to(PLANE, (8, 8)), "read-only"),
    ],
)
def test_bad_planes(source, out, message):
    with pytest.raises(ValueError, match=message):
        _native.double_directed(source, out, 0, 0, False, False)


@pytest.mark.parametrize(
    "across",
    [
        table([0, 7]),
        table([-1, 0]),
        table([3, 2]),
        table([0]),
        table([0, 1], origin=1),
        table([0, 1], origin=-1),
        table([0, 0], taps=17),
        table([0, 0], taps=0),
        table([0, 1], dtype=np.int32),
    ],
)
def test_bad_tables(across):
    with pytest.raises(ValueError, match="a table"):
        _native.filter_fast(PLANE, noise((2, 2)), across, table([0, 1]), True)


@pytest.mark.parametrize("near", [[[0, 2], [0, 1]], [[-1, 0], [0, 1]], [[1, 0], [0, 1]], [[0], [0]], [[0, 1]]])
def test_bad_near_taps(near):
    with pytest.raises(ValueError, match=r"among the taps|wrong shape"):
        _native.filter_fast(PLANE, noise((2, 2)), table([0, 1]), table([0, 1]), True, np.array(near, np.int32))


def any_call(rng):
    dtype, channels = pick(rng, DTYPES), pick(rng, CHANNELS)
    source, out = (noise((*rng.integers(1, 80, 2), *channels), dtype) for _ in range(2))
    left, top, bits = (pick(rng, EXTREMES) for _ in range(3))

    def tables(weight_type):
        for axis in (1, 0):
            first = np.sort(rng.integers(0, max(1, source.shape[axis] - pick(rng, (0, 3, 18))), out.shape[axis]))
            weights = noise((out.shape[axis], pick(rng, (1, 2, 4, 16, 17))), weight_type)
            yield (first + left).astype(np.int32), weights, left

    near = [np.sort(rng.integers(0, pick(rng, (1, 2, 4)), (length, 2), np.int32)) for length in out.shape[1::-1]]
    near, positions = near[: rng.integers(3)], noise(out.shape[:2], np.int32)
    name, arguments = pick(
        rng,
        [
            ("filter_fast", (*tables(np.int16), top, *near)),
            ("double_and_filter", (*tables(np.int16), top, bits, rng.random() < 0.5, *near)),
            ("filter_precise", (*tables(np.int32), *near)),
            ("bin_blocks", ()),
            ("smooth_chroma", (noise(tuple(rng.integers(1, 80, 2)), pick(rng, DTYPES)), int(rng.integers(6)), bits)),
            ("halve", (left, top, noise(tuple(rng.integers(0, 4, 2)), np.int32))),
            ("double_directed", (left, top, bits, rng.random() < 0.5)),
            ("confine_doubled", (left, top, bits)),
            ("double_bilinear", (left, top)),
            ("refine", (left, top, noise((pick(rng, (28, 28, 27)), pick(rng, (110, 110, 109))), np.int32))),
            ("remap", (positions, positions, bits)),
        ],
    )
    return getattr(_native, name), source, out, arguments


def test_random_calls_either_run_or_are_refused():
    rng, ran = np.random.default_rng(0), set()
    for _ in range(1500):
        function, source, out, arguments = any_call(rng)
        before = source.copy()
        with contextlib.suppress(ValueError):
            function(source, out, *arguments)
            ran.add(function.__name__)
        assert (source == before).all()
    assert ran == {name for name in dir(_native) if not name.startswith("_")} - {
        "backend",
        "allow_avx512",
        *GAINS_KERNELS,
        *("look_up", "tone_chroma", "tone_rgb"),  # test_tone_kernels.py has these.
        *MERGING_KERNELS,
    }


def spoiled(rng, value):
    """With one of its arrays cut short or of another type, or one of its numbers at an extreme."""
    if isinstance(value, int):
        return pick(rng, EXTREMES)
    if isinstance(value, bytes):
        return pick(rng, (value[:-1], value + b"\0", b"\x7f" * 64))
    if isinstance(value, np.ndarray):
        choices = value[:-1], value[..., :-1].copy(), value[..., :5].copy(), value.astype(pick(rng, DTYPES))
        return pick(rng, choices)
    index = rng.integers(len(value))
    return [spoiled(rng, each) if place == index else each for place, each in enumerate(value)]


@pytest.mark.parametrize("name", GAINS_KERNELS)
def test_gains_that_do_not_fit_their_planes_are_refused(name):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(200):
        source, out, arguments = any_gains_call(rng, name)
        try:
            getattr(_native, name)(*spoiled(rng, (source, out, *arguments)))
        except ValueError:
            refused += 1
    assert refused > 100
