"""The merging kernels refuse what would take them outside their buffers. tools/check-native runs this under ASan."""

import numpy as np
import pytest

from edge.core import backends
from edge.core.definitions.merging import Tolerances
from edge.core.merging.motion import move_weights
from tests.core.images import noise

if not backends.NATIVE:
    pytest.skip("the C kernels are not built, or this processor lacks them", allow_module_level=True)

from edge.core import _native

BOX = 0, 0, 32, 16


def calls(fixed, pixels):
    """Well-formed arguments for each kernel, holding any values at all."""
    seeds = iter(range(100))

    def any_values(shape, dtype):
        return noise(shape, dtype, next(seeds))

    def planes(count, factor=1):
        return [any_values((16 * factor, 32 * factor), fixed) for _ in range(count)]

    def pairs(count, factor=1):
        return [plane[::2].copy() for plane in planes(count, factor)]

    def numbers(count):
        return [any_values((count,), np.int32)]

    def tables(*layers):
        return [any_values((2 * count, 4), np.int32) for count in layers]

    return {
        "halve_fixed": [*planes(2), BOX],
        "move_blocks": [*planes(2), BOX, *tables(2), move_weights()],
        "move_doubled": [*planes(2, 2), *planes(1), BOX, *tables(2), move_weights()],
        "match_blocks": [*planes(2), BOX, *tables(2), 8192, *tables(6)],
        "refine_vectors": [*tables(6, 2), 0],
        "measure_blocks": [*planes(2), np.array([0, 7, 3], np.int32), *numbers(3), any_values((15, 3), np.int64)],
        "widen": [any_values((16, 32), pixels), *planes(1)],
        "merge_means": [
            *planes(2, 2),
            *planes(1),
            *planes(1, 2),
            *pairs(2, 2),
            BOX,
            *(any_values((rows, 8), np.int32) for rows in (8, 4)),
            *numbers(len(Tolerances._fields)),
        ],
        "smooth_means": [*planes(1), *pairs(1), any_values((16, 32), pixels), BOX],
        "merge_detail": [*planes(1), *pairs(1), *planes(1, 2), any_values((32, 64), pixels), BOX, False, False],
        "add_detail": [any_values((16, 32), pixels), any_values((16, 32), pixels)],
    }


KERNELS = tuple(calls(np.int16, np.uint8))


def spoilt(argument):
    if isinstance(argument, tuple):
        return [(0, 0, 48, 16), (0, 0, 32, 24), (-16, 0, 32, 16), (8, 0, 32, 16), (0, 4, 32, 16), (16, 0, 16, 16)]
    if isinstance(argument, np.ndarray):
        return [argument[:-1], argument[..., :-1].copy(), argument[..., ::-1], argument.astype(float), argument[:0]]
    return ["text"]


@pytest.mark.parametrize("types", [(np.int16, np.uint8), (np.int32, np.uint16)])
@pytest.mark.parametrize("name", KERNELS)
def test_any_values_are_safe_and_any_wrong_shape_is_refused(name, types):
    kernel, arguments = getattr(_native, name), calls(*types)[name]
    assert kernel(*arguments) is None
    for index, argument in enumerate(arguments):
        wrongs = [] if isinstance(argument, bool) else spoilt(argument)
        if (name, index) == ("widen", 0):  # A picture may be smaller than its plane.
            wrongs = wrongs[2:]
        for wrong in wrongs:
            with pytest.raises((ValueError, TypeError)):
                kernel(*arguments[:index], wrong, *arguments[index + 1 :])


@pytest.mark.parametrize("block", [-1, 8, 2**31 - 1])
def test_a_block_outside_the_plane_is_refused(block):
    arguments = calls(np.int16, np.uint8)["measure_blocks"]
    arguments[2][1] = block
    with pytest.raises(ValueError, match="outside"):
        _native.measure_blocks(*arguments)


@pytest.mark.parametrize(
    ("name", "index"),
    [("halve_fixed", 1), ("match_blocks", 5), ("refine_vectors", 1), ("measure_blocks", 4), ("widen", 1)],
)
def test_nothing_read_only_is_written(name, index):
    arguments = calls(np.int16, np.uint8)[name]
    arguments[index].flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        getattr(_native, name)(*arguments)
