"""Backend, machine, tile, threads, strides and row blocks never change a byte."""

import copy
import hashlib
import os
import sys

import numpy as np
import pytest

import edge
from edge.core import backends, definitions, tiling
from edge.core.checks import DIRECTED_METHODS, GRIDS, METHODS
from tests.core.gains import KERNELS as GAINS_KERNELS
from tests.core.gains import any_gains_call
from tests.core.images import DTYPES, any_kernel, any_options, hard_image, noise, pick

SEEDS = range(60)
native = pytest.mark.skipif(not backends.NATIVE, reason="the C kernels are not built, or this processor lacks them")

HASHES = {
    "nearest": "31e07f2a71785232",
    "bilinear": "4eca51473c2ecd28",
    "bicubic": "44c41d80fdafa3ec",
    "lagrange": "7cc52a2d401563a6",
    "lanczos": "75086df4a11cbc1c",
    "area": "646b7fc3b2dd140d",
    "dcci": "62aca959cac3ee74",
    "sharp": "e9a9891e9772997c",
    "fine": "158088e80e61cb6e",
    "no overshoot": "936a01fb256b6dce",
    "decimate": "667c9a2fb08b4d10",
    "swirl": "3230fba256e2a724",
}


def on_each_backend(monkeypatch, work):
    results = []
    for name in backends.AVAILABLE:
        monkeypatch.setenv("EDGE_BACKEND", name)
        results.append(work())
    return results


def operations(name, image):
    if name == "decimate":
        kernel = np.arange(9).reshape(3, 3) / 36
        return [edge.decimate(image, 2, choice) for choice in ("binomial3", "burt5", kernel)]
    if name == "swirl":
        return [edge.swirl(image, 0.01), edge.swirl(image, -0.3, (5.5, 70))]
    scales = (2, 0.5, (1.5, 2.25), (0.7, 1.2), 0.07, 4.3)
    if name == "no overshoot":
        methods = ("bicubic", "lanczos", *DIRECTED_METHODS)
        return [edge.resize(image, scale, method=method, overshoot=False) for method in methods for scale in scales]
    if name == "fine":
        cases = ((2, 0), (2, 1.5), (2, "auto"), ((1.5, 2.25), 6), (4.3, 0), (0.7, 6))
        return [edge.resize(image, scale, method=name, denoise=denoise) for scale, denoise in cases]
    return [edge.resize(image, scale, method=name, grid=grid) for grid in GRIDS for scale in scales]


def digest(name):
    images = noise((22, 70)), noise((22, 70)) // 16 + 100, noise((10, 34, 3), np.uint16)
    return hashlib.sha256(b"".join(out.tobytes() for image in images for out in operations(name, image))).hexdigest()[
        :16
    ]


@pytest.mark.parametrize("name", [*METHODS, "no overshoot", "decimate", "swirl"])
def test_pinned_hashes(name, monkeypatch):
    assert set(on_each_backend(monkeypatch, lambda: digest(name))) == {HASHES[name]}


@pytest.mark.parametrize("name", backends.AVAILABLE)
def test_the_named_backend_is_the_one_that_runs(name, monkeypatch):
    monkeypatch.setenv("EDGE_BACKEND", name)
    ran = set()

    def watch(frame, event, function):
        if event == "c_call" and function.__name__ == "double_directed":
            ran.add(function.__self__.backend())
        if event == "call" and frame.f_code.co_name == "double_directed":
            ran.add("numpy")

    sys.setprofile(watch)
    try:
        edge.resize(noise((8, 8)), 2)
    finally:
        sys.setprofile(None)
    assert ran == {name} == {edge.backend()}


@pytest.mark.skipif("EDGE_EXPECTED_BACKEND" not in os.environ, reason="only CI knows what its machine should have")
def test_the_kernels_were_built():
    assert edge.backend() == os.environ["EDGE_EXPECTED_BACKEND"]


def test_a_backend_that_cannot_run_is_refused(monkeypatch):
    monkeypatch.setenv("EDGE_BACKEND", "avx2" if backends.NATIVE == "neon" else "neon")
    with pytest.raises(ValueError, match=r"can run only .*numpy"):
        edge.resize(noise((4, 4)), 2)


@native
@pytest.mark.parametrize("methods", [METHODS, DIRECTED_METHODS, ("bilinear", "area")], ids=["all", "directed", "short"])
@pytest.mark.parametrize("seed", SEEDS)
def test_backends_resize_alike(seed, methods, monkeypatch):
    rng = np.random.default_rng([seed, len(methods[0])])
    image = hard_image(rng)
    options = any_options(rng, image, methods)
    np.testing.assert_array_equal(*on_each_backend(monkeypatch, lambda: edge.resize(image, **options)))


@native
@pytest.mark.usefixtures("each_width")
@pytest.mark.parametrize("seed", SEEDS[:40])
def test_backends_enlarge_long_rows_alike(seed, monkeypatch):
    """These have kernels of their own on some processors."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 12), rng.integers(180, 400), *pick(rng, [(), (), (), (3,), (4,)])
    image = noise(shape, seed=seed) >> pick(rng, (0, 0, 3, 5))
    options = any_options(rng, image, ("bilinear", "bicubic", "lanczos", "dcci", "dcci", "sharp", "sharp"))
    width, height = options["size"]
    canvas = np.full((height, width + 2, *shape[2:]), 77, np.uint8)

    def resized():
        edge.resize(image, **options, out=canvas[:, 1:-1], tile=(width * 3 // 4 | 1, height) if seed % 2 else None)
        return canvas.copy()

    ours, defined = on_each_backend(monkeypatch, resized)
    np.testing.assert_array_equal(ours, defined)
    assert (ours[:, [0, -1]] == 77).all()


@native
@pytest.mark.usefixtures("each_width")
@pytest.mark.parametrize("overshoot", [True, False])
@pytest.mark.parametrize(
    ("shape", "dtype", "scale", "method"),
    [
        ((120, 70), np.uint8, 1.2, "sharp"),
        ((45, 230), np.uint8, 1.2, "sharp"),
        ((150, 40), np.uint8, 1.05, "sharp"),
        ((90, 50), np.uint16, 3.1, "sharp"),
        ((100, 30, 3), np.uint8, (7.5, 1.1), "dcci"),
        ((5, 2300), np.uint8, 1.3, "sharp"),
        ((4, 900, 3), np.uint8, 2.7, "sharp"),
        ((6, 1100), np.uint8, 2.1, "lanczos"),
        ((6, 1100), np.uint16, 2.1, "bicubic"),
        ((40, 40), np.uint16, 2.5, "dcci"),
    ],
)
def test_backends_alike_across_strips_and_refills(shape, dtype, scale, method, overshoot, monkeypatch):
    """Each picture is wider than a strip, or taller than the doubled rows that are held."""
    image, options = noise(shape, dtype), {"method": method, "overshoot": overshoot, "a": -1}
    np.testing.assert_array_equal(*on_each_backend(monkeypatch, lambda: edge.resize(image, scale, **options)))


@native
@pytest.mark.parametrize("seed", SEEDS[:30])
def test_backends_decimate_and_swirl_alike(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    image, levels, kernel, strength = hard_image(rng), rng.integers(4), any_kernel(rng), rng.normal(0, 0.02)
    np.testing.assert_array_equal(*on_each_backend(monkeypatch, lambda: edge.decimate(image, levels, kernel)))
    np.testing.assert_array_equal(*on_each_backend(monkeypatch, lambda: edge.swirl(image, strength)))


@pytest.mark.parametrize("backend", backends.AVAILABLE)
@pytest.mark.parametrize("seed", SEEDS)
def test_tiles_and_threads(seed, backend, monkeypatch):
    monkeypatch.setenv("EDGE_BACKEND", backend)
    monkeypatch.setattr(tiling, "_WORK_FOR_A_THREAD", 1)
    rng = np.random.default_rng(seed)
    image = hard_image(rng)
    options = any_options(rng, image)
    tile = tuple(int(rng.integers(side // 5 + 1, side + 2)) for side in options["size"])
    tiled = edge.resize(image, **options, tile=tile, threads=int(rng.integers(1, 6)))
    np.testing.assert_array_equal(tiled, edge.resize(image, **options, tile=options["size"], threads=1))


@pytest.mark.parametrize("method", METHODS)
def test_tiles_of_one_pixel(method):
    image = noise((7, 9))
    np.testing.assert_array_equal(
        edge.resize(image, 2, method=method, tile=(1, 1)), edge.resize(image, 2, method=method)
    )


def padded(image):
    return np.pad(image, [(1, 1), (3, 8), (0, 0)][: image.ndim], constant_values=77)[1:-1, 3:-8]


def misaligned(image):
    return np.frombuffer(bytearray(b"\0" + image.tobytes()), image.dtype, offset=1).reshape(image.shape)


LAYOUTS = (
    padded,
    misaligned,
    np.asfortranarray,
    lambda image: image[::-1].copy()[::-1],
    lambda image: image[..., ::-1].copy()[..., ::-1],
    lambda image: image.repeat(2, 1)[:, ::2],
)


@pytest.mark.parametrize("seed", SEEDS)
def test_strides(seed):
    rng = np.random.default_rng(seed)
    image = hard_image(rng)
    options = any_options(rng, image)
    expected = edge.resize(image, **options)
    out = pick(rng, LAYOUTS)(np.zeros_like(expected))
    assert edge.resize(LAYOUTS[seed % len(LAYOUTS)](image), **options, out=out) is out
    np.testing.assert_array_equal(out, expected)
    np.testing.assert_array_equal(edge.swirl(pick(rng, LAYOUTS)(image), 0.01), edge.swirl(image, 0.01))


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_written_outside_out(seed):
    rng = np.random.default_rng(seed)
    image = hard_image(rng)
    options = any_options(rng, image)
    width, height = options["size"]
    canvas = np.full((height + 2, width + 140, *image.shape[2:]), 77, image.dtype)
    edge.resize(image, **options, out=canvas[1:-1, 70:-70])[...] = 77
    assert (canvas == 77).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_row_blocks(seed):
    rng = np.random.default_rng(seed)
    image = hard_image(rng)
    options = any_options(rng, image)
    expected = edge.resize(image, **options)
    scaler = edge.Scaler(image.shape[1::-1], options.pop("size"), **options)
    cuts = range(1, len(image)) if seed % 3 == 0 else np.sort(rng.integers(0, len(image) + 1, 5))
    np.testing.assert_array_equal(np.concatenate(list(scaler.rows(np.split(image, cuts)))), expected)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("scale", [2, 0.5, 1.3])
@pytest.mark.parametrize("method", METHODS)
def test_channels_are_independent(method, scale, dtype):
    image = noise((12, 70, 3), dtype)
    apart = [edge.resize(image[..., channel], scale, method=method) for channel in range(3)]
    np.testing.assert_array_equal(edge.resize(image, scale, method=method), np.dstack(apart))


@native
@pytest.mark.parametrize("name", GAINS_KERNELS)
def test_backends_apply_gains_alike(name, each_width):
    rng = np.random.default_rng(0)
    for _ in range(60):
        source, out, arguments = any_gains_call(rng, name)
        expected = copy.deepcopy(out)
        getattr(backends._native, name)(source, out, *arguments)
        getattr(definitions, name)(source, expected, *arguments)
        for made, wanted in zip(out, expected, strict=True):
            np.testing.assert_array_equal(made, wanted)
