"""Backend, machine, tile and threads never change a byte of a merged stream."""

import hashlib

import numpy as np
import pytest

from edge.core import backends
from edge.core.merging.cells import TileScheduler
from edge.core.merging.motion import move_weights
from tests.core.images import DTYPES, noise
from tests.core.merging.streams import merge, panning
from tests.core.test_same_bytes import native, on_each_backend

HASHES = {np.uint8: "cfa3a58f148daebd", np.uint16: "8dda022c6b2b5862"}


def digest(results):
    return hashlib.sha256(b"".join(plane.tobytes() for planes in results for plane in planes)).hexdigest()[:16]


@pytest.mark.parametrize("dtype", DTYPES)
def test_pinned_hashes(dtype, monkeypatch):
    frames = list(panning((90, 66), 6, dtype))
    assert set(on_each_backend(monkeypatch, lambda: digest(merge(frames)))) == {HASHES[dtype]}


def stills(dtype):
    """Wider than the kernel's strips, and of few frames and many."""
    for seed, (size, count) in enumerate((((1100, 20), 3), ((50, 37), 9))):
        yield from merge(panning(size, count, dtype, seed, 20, (0, 0)))


def motions(dtype):
    sizes, grains = [(300, 17), (24, 50), (65, 41), (15, 9)], (0, 4, 30, 200)
    for seed in range(8):
        step = (noise((2,), dtype, seed) % 12).tolist()
        frames = panning(sizes[seed % 4], 4, dtype, seed, grains[(seed + seed // 4) % 4], step)
        yield from merge(frames, alone=seed % 3 == 0)


def extremes(dtype):
    """Noise of the full range, of black and white alone, and of a narrow range at either end."""
    peak = np.iinfo(dtype).max
    for seed, width in enumerate((1, 7, 15, 16, 17, 33, 47, 64, 97, 257, 385, 1031)):
        image = noise((1 + 29 * seed % (80 if width < 100 else 12), width), dtype, seed)
        faint = image % dtype((4, 24, 200)[seed % 3])
        image = (image, image % 2 * dtype(peak), faint, dtype(peak) - faint)[(seed + 1) % 4]
        moved = np.roll(image, 1, 1), image // 2 + np.roll(image, 2, 1) // 2
        yield from merge([image, *moved, ~image, image[::-1], image])


# Pinned, so that an emulator need not run the definitions to know what they give.
HARD_HASHES = {
    (stills, np.uint8): "1baaaff45413c64a",
    (stills, np.uint16): "c211fb809e35c6cf",
    (motions, np.uint8): "ad29249bf0cbc345",
    (motions, np.uint16): "d300a9e0e8fb08d9",
    (extremes, np.uint8): "6f4baa8bcf21dccc",
    (extremes, np.uint16): "0db66eab83479162",
}


@pytest.mark.parametrize("backend", backends.AVAILABLE)
@pytest.mark.parametrize(("streams", "dtype"), HARD_HASHES)
def test_hard_streams(streams, dtype, backend, monkeypatch):
    monkeypatch.setenv("EDGE_BACKEND", backend)
    assert digest(streams(dtype)) == HARD_HASHES[streams, dtype]


@native
@pytest.mark.parametrize("fixed", [np.int16, np.int32])
def test_backends_agree_on_any_vector(fixed, monkeypatch):
    """Vectors that leave the picture, and black beside white."""
    rng = np.random.default_rng(0)
    source = (rng.integers(0, 2, (48, 96)) * (255 if fixed is np.int16 else 65535) * 32).astype(fixed)
    vectors = (rng.integers(-100, 100, (6, 6)) * rng.choice([1, 1, 64, 1000], (6, 6))).astype(np.int32)

    def run():
        kernels, box = backends.Backend().kernels, (0, 0, 48, 24)
        large, halved, small = np.zeros_like(source), np.zeros((24, 48), fixed), np.zeros((24, 48), fixed)
        sums, refined = np.zeros((18, 6), np.int32), vectors.copy()
        kernels.move_doubled(source, large, halved, box, vectors, move_weights())
        kernels.move_blocks(source, small, box, vectors, move_weights())
        kernels.match_blocks(source, small, box, vectors, 8192, sums)
        kernels.refine_vectors(sums, refined, 0)
        return digest([[large, halved, small, sums, refined]])

    assert len(set(on_each_backend(monkeypatch, run))) == 1


@pytest.mark.parametrize("dtype", DTYPES)
def test_detail_is_added_without_wrapping_round(dtype, monkeypatch):
    picture, detail, peak = noise((5, 37, 3), dtype), noise((5, 37, 3), dtype, 1), np.iinfo(dtype).max

    def add():
        out = picture.copy()
        backends.Backend().kernels.add_detail(detail, out)
        return out

    for result in on_each_backend(monkeypatch, add):
        assert np.array_equal(result, (picture.astype(int) + detail - (peak + 1) // 2).clip(0, peak))


@pytest.mark.parametrize("dtype", DTYPES)
def test_tiles_and_threads_change_nothing(dtype):
    frames = list(panning((70, 44), 4, dtype))
    splits = [(None, 1), ((7, 5), 1), ((33, 17), 3), ((1000, 9), 2)]
    assert len({digest(merge(frames, TileScheduler(*split))) for split in splits}) == 1
