"""Pictures that are far longer than they are wide."""

import tracemalloc

import numpy as np
import pytest

import edge
from edge import reference
from edge.core import stages, weights
from edge.core.backends import Backend
from tests.core.images import largest_gap, noise


@pytest.fixture
def first_pass(monkeypatch):
    """How many products each call of the precise kernel has taken down the columns."""
    kernels, counts = Backend().kernels, []
    real = kernels.filter_precise

    def counted(source, out, across, down):
        counts.append(down[1].size * (int(across[0][-1] - across[0][0]) + across[1].shape[1]))
        assert sum(counts) < 10**8
        real(source, out, across, down)

    monkeypatch.setattr(kernels, "filter_precise", counted)
    return counts


def test_a_long_shrink_holds_little_more_than_one_number_for_each_tap():
    rows = 200_000
    tracemalloc.start()
    try:
        scaler = edge.Scaler((1, rows), (1, 1), "lanczos")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3 * 8 * 6 * rows
    ramp = np.linspace(10_000, 50_000, rows).round().astype(np.uint16)
    assert scaler(ramp[:, None]).tolist() == [[30_000]]


def test_a_kernel_too_long_to_work_out_at_once(monkeypatch):
    image = noise((900, 2), np.uint16)
    whole = edge.Scaler((2, 900), (2, 7), "lanczos")(image)
    monkeypatch.setattr(weights, "_WEIGHTS_AT_ONCE", 100)
    assert np.array_equal(edge.Scaler((2, 900), (2, 7), "lanczos")(image), whole)
    assert largest_gap(whole, reference.resize(image, size=(2, 7), method="lanczos")) <= 1


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_line_is_averaged_once_and_not_for_each_copy(first_pass, turn):
    line = noise((1, 100_000))
    result = edge.resize(turn(line), size=turn(line).shape, method="area")
    assert result.shape == turn(line).shape[::-1] and (result == round(line.mean())).all()
    assert 0 < sum(first_pass) <= 4 * line.size


def test_columns_that_nothing_reads_are_not_filtered(first_pass, monkeypatch):
    image, options = noise((8, 900, 3), np.uint16), {"size": (7, 997), "method": "lanczos", "antialias": False}
    result = edge.resize(image, **options)
    assert sum(first_pass) == 997 * 6 * 7 * 6
    monkeypatch.setattr(stages, "_SPARSE", 10**6)
    assert np.array_equal(result, edge.resize(image, **options))


def test_a_huge_detour_is_refused_and_the_way_round_it_works(first_pass):
    image = noise((2, 100_000))
    with pytest.raises(ValueError, match="scale to 2x2 first"):
        edge.resize(image, size=(2, 100_000))
    assert edge.resize(edge.resize(image, size=(2, 2)), size=(2, 100_000)).shape == (100_000, 2)
