"""Arguments, limits, streaming and start-up, as a program meets them."""

import multiprocessing
import pickle
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import edge
from edge import reference
from edge.core import backends, workers
from edge.core.checks import METHODS
from tests.core.images import noise
from tests.support import environment

IMAGE = noise((6, 10))

BAD_RESIZES = [
    ([[1]], {"scale": 2}, TypeError, "NumPy array"),
    *((IMAGE.astype(kind), {"scale": 2}, TypeError, "must be uint8") for kind in (int, bool, complex, np.float16)),
    (IMAGE[0], {"scale": 2}, ValueError, "shape"),
    (IMAGE[:0], {"scale": 2}, ValueError, "shape"),
    (noise((2, 2, 5)), {"scale": 2}, ValueError, "1 to 4"),
    (IMAGE, {}, ValueError, "either scale"),
    (IMAGE, {"scale": 2, "size": (3, 3)}, ValueError, "either scale"),
    *((IMAGE, {"scale": scale}, ValueError, "scale must be") for scale in (0, -1, np.nan, np.inf, 10**400, (2, 0))),
    *((IMAGE, {"scale": scale}, TypeError, "scale must be") for scale in ("2", True, (1, 2, 3), (1, (2, 3)))),
    (IMAGE, {"scale": 9000}, ValueError, "over the limit"),
    (IMAGE, {"size": (0, 3)}, ValueError, "width"),
    (IMAGE, {"size": (3, 2.5)}, TypeError, "whole number"),
    (IMAGE, {"size": 3}, TypeError, "pair"),
    (IMAGE, {"scale": 2, "method": "cubic"}, ValueError, "bicubic"),
    (IMAGE, {"scale": 2, "grid": "centre"}, ValueError, "center"),
    (IMAGE, {"scale": 2, "a": -2}, ValueError, "-1 to 1"),
    (IMAGE, {"scale": 2, "out": IMAGE}, ValueError, r"\(12, 20\)"),
]


@pytest.mark.parametrize("resize", [edge.resize, reference.resize])
@pytest.mark.parametrize(("image", "options", "error", "message"), BAD_RESIZES)
def test_bad_resizes(resize, image, options, error, message):
    with pytest.raises(error, match=message):
        resize(image, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threads": 0}, "threads"),
        ({"tile": (0, 4)}, "tile"),
        ({"out": np.zeros((12, 20), np.uint16)}, "uint8"),
        ({"out": np.broadcast_to(np.uint8(0), (12, 20))}, "writable"),
    ],
)
def test_bad_ways_of_working(options, message):
    with pytest.raises(ValueError, match=message):
        edge.resize(IMAGE, 2, **options)


@pytest.mark.parametrize("library", [edge, reference])
@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("decimate", (-1,), "levels"),
        ("decimate", (1.5,), "whole number"),
        ("decimate", (1, "gauss"), "binomial3"),
        ("decimate", (0, "gauss"), "binomial3"),
        ("decimate", (1, np.ones((2, 2)) / 4), "odd"),
        ("decimate", (1, [0.25, 0.5, 0.25]), "square"),
        ("decimate", (1, np.ones((3, 3))), "sum to 1"),
        ("decimate", (1, [[np.nan]]), "finite"),
        ("decimate", (1, [[1], [1, 2]]), "array of numbers"),
        ("swirl", (np.nan,), "strength"),
        ("swirl", (0.1, 5), "pair"),
    ],
)
def test_bad_effects(library, name, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(library, name)(IMAGE, *arguments)


@pytest.mark.parametrize(
    ("scale", "shape"), [(0.25, (2, 3)), (1e-9, (1, 1)), ((1.15, 3), (18, 12)), (np.float32(2), (12, 20))]
)
def test_sizes_round_half_up(scale, shape):
    assert edge.resize(IMAGE, scale).shape == shape


@pytest.mark.parametrize("method", METHODS)
def test_a_single_pixel(method):
    assert edge.resize(np.full((1, 1, 1), 9, np.uint8), 5, method=method).tolist() == [[[9]] * 5] * 5


def test_a_scaler_refuses_another_size():
    with pytest.raises(ValueError, match="planned for 4x4 images, not 10x6"):
        edge.Scaler((4, 4), (8, 8))(IMAGE)


def test_out_may_overlap_the_image():
    canvas = noise((40, 200))
    expected = edge.resize(canvas[:20, :100], 2)
    np.testing.assert_array_equal(edge.resize(canvas[:20, :100], 2, out=canvas), expected)


def test_one_scaler_serves_many_threads():
    scaler, images = edge.Scaler((300, 200), (1300, 900)), [noise((200, 300), seed=seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(scaler, images)), list(map(scaler, images)))


def test_a_scaler_can_go_to_another_process():
    scaler = edge.Scaler((10, 6), (33, 20), "bicubic", grid="corner", a=-1, threads=256)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(scaler))(IMAGE), scaler(IMAGE))


def test_a_busy_pool_keeps_no_image_alive():
    image, free = noise((540, 960)), threading.Event()
    for _ in range(workers.core_count()):
        workers._pool().submit(free.wait)
    try:
        result = weakref.ref(edge.resize(image, 2, threads=2))
        assert result() is None
    finally:
        free.set()


@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_work_in_a_forked_child():
    image = noise((540, 960))
    expected = edge.resize(image, 2, threads=2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(edge.resize, (image, 2), {"threads": 2}).get(60), expected)


def test_rows_come_as_soon_as_they_are_known_from_a_reused_buffer():
    image, row, given = noise((30, 10)), np.empty((1, 10), np.uint8), []

    def blocks():
        for row[0] in image:
            given.append(None)
            yield row

    arrivals = [(len(given), block) for block in edge.Scaler((10, 30), (20, 60), "bilinear").rows(blocks())]
    assert [(count, len(block)) for count, block in arrivals[:3]] == [(2, 3), (3, 2), (4, 2)]
    np.testing.assert_array_equal(np.vstack([block for _, block in arrivals]), edge.resize(image, 2, method="bilinear"))


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ([IMAGE[:5]], "after 5 of 6 rows"),
        ([IMAGE, IMAGE[:1]], "more than the 6 rows"),
        ([IMAGE[:, :9]], "10 pixels wide"),
        ([IMAGE[:3], IMAGE[3:].astype(np.uint16)], "type and channels"),
    ],
)
def test_bad_row_blocks(blocks, message):
    with pytest.raises(ValueError, match=message):
        list(edge.Scaler((10, 6), (20, 12)).rows(blocks))


def python(program):
    return subprocess.check_output([sys.executable, "-c", program], env=environment(), text=True)


@pytest.mark.skipif(not backends.NATIVE, reason="640 megapixels take minutes on NumPy")
@pytest.mark.parametrize(("method", "height"), [("sharp", 80_000), ("bicubic", 60_001)])
def test_a_tall_image_streams_in_little_memory(method, height):
    rows, megabytes = python(f"""
import numpy, edge
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1000
before = peak()
blocks = (numpy.full((64, 4000), top % 256, numpy.uint8) for top in range(0, 40_000, 64))
print(sum(map(len, edge.Scaler((4000, 40_000), (8000, {height}), "{method}").rows(blocks))), peak() - before)
""").split()
    assert int(rows) == height
    assert float(megabytes) < 32


def test_import_loads_numpy_and_nothing_heavier():
    added = python(
        "import sys, numpy; before = set(sys.modules); import edge; print(*set(sys.modules) - before)"
    ).split()
    assert {name.partition(".")[0] for name in added} - set(sys.stdlib_module_names) <= {"edge", "numpy"}
