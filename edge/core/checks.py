"""What the core accepts, and the messages for what it does not."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.core.grids import scaled_length
from edge.core.types import Denoise, Image, Size

DIRECTED_METHODS = ("dcci", "sharp", "fine")
METHODS = ("nearest", "bilinear", "bicubic", "lagrange", "lanczos", "area", *DIRECTED_METHODS)
GRIDS = ("center", "corner", "origin")

MAX_INPUT_PIXELS = 200_000_000
MAX_OUTPUT_PIXELS = 800_000_000
MAX_SIDE = 1_000_000
MAX_THREADS = 64
MAX_LEVELS = 64
MAX_KERNEL_SIDE = 63
MAX_KERNEL_GAIN = 256
MAX_STRENGTH = 1000
MAX_DENOISE = 65535


def check_image(image: object, name: str = "image") -> Image:
    if not isinstance(image, np.ndarray):
        raise TypeError(f"{name} must be a NumPy array, not {type(image).__name__}; try numpy.asarray({name})")
    if image.dtype != np.uint8 and image.dtype != np.uint16:
        raise TypeError(f"{name} must be uint8 or uint16 in native byte order, not {image.dtype}; convert it first")
    return check_shape(image, name)


def check_shape(image: Image, name: str) -> Image:
    if not (image.ndim == 2 or (image.ndim == 3 and image.shape[2] <= 4)) or image.size == 0:
        raise ValueError(f"{name} must have shape (height, width) or (height, width, 1 to 4), not {image.shape}")
    return image


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_count(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be from {low} to {high:,}, not {value}")
    return int(value)


def check_real(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if value < low or not value <= high:  # Written so that NaN is refused too.
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}")
    return float(value)


def check_denoise(value: object) -> Denoise:
    if not isinstance(value, str):
        return check_real("denoise", value, 0, MAX_DENOISE)
    if value != "auto":
        raise ValueError(f'denoise must be a number, or "auto" to measure the noise, not {value!r}')
    return "auto"


def check_pair(name: str, value: object, meaning: str) -> tuple[Any, Any]:
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, tuple | list) or len(items) != 2:
        raise TypeError(f"{name} must be a pair {meaning}, not {value!r}")
    return items[0], items[1]


def check_size(name: str, value: object) -> Size:
    width, height = check_pair(name, value, "(width, height)")
    return check_count(f"{name}'s width", width, 1, MAX_SIDE), check_count(f"{name}'s height", height, 1, MAX_SIDE)


def check_kernel(kernel: object) -> NDArray[np.float64]:
    """A user's decimation kernel, as an array."""
    try:
        weights = np.array(kernel, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise TypeError("kernel must be binomial3, burt5, or a square array of numbers") from None
    side = len(weights) if weights.ndim else 0
    if weights.shape != (side, side) or side % 2 == 0 or side > MAX_KERNEL_SIDE:
        raise ValueError(f"kernel must be square, with an odd side of at most {MAX_KERNEL_SIDE}, not {weights.shape}")
    if not np.abs(weights).max() <= MAX_KERNEL_GAIN or np.abs(weights).sum() > MAX_KERNEL_GAIN:
        raise ValueError(f"kernel must sum to 1, with finite weights whose magnitudes sum to at most {MAX_KERNEL_GAIN}")
    if abs(weights.sum() - 1) > 1e-3:
        raise ValueError(f"kernel must sum to 1, not {weights.sum():g}; divide it by its sum")
    return weights


def check_swirl(size: Size, strength: object, center: object) -> tuple[float, float, float]:
    """Strength, and the centre's x and y."""
    point = ((size[0] - 1) / 2, (size[1] - 1) / 2) if center is None else check_pair("center", center, "(x, y)")
    x, y = (check_real("center", value, -MAX_SIDE, MAX_SIDE) for value in point)
    return check_real("strength", strength, -MAX_STRENGTH, MAX_STRENGTH), x, y


def check_input_size(size: Size) -> None:
    _check_area("input", size, MAX_INPUT_PIXELS)


def check_sizes(in_size: Size, out_size: Size) -> None:
    check_input_size(in_size)
    _check_area("output", out_size, MAX_OUTPUT_PIXELS)


def _check_area(name: str, size: Size, limit: int) -> None:
    width, height = size
    if width * height > limit or max(size) > MAX_SIDE:
        shown = f" of {width}x{height}" if max(size) < 10**12 else ""
        raise ValueError(
            f"an {name}{shown} is over the limit of {limit // 10**6} megapixels and {MAX_SIDE:,} pixels a side"
        )


def target_size(in_size: Size, scale: object, size: object) -> Size:
    """The output size that `scale` or `size` asks for."""
    if (scale is None) == (size is None):
        raise ValueError("give either scale, such as scale=2, or size, such as size=(1920, 1080)")
    if size is not None:
        return check_size("size", size)
    pair = (scale, scale) if isinstance(scale, numbers.Real) else check_pair("scale", scale, "(sx, sy) or a number")
    across, down = (check_real("scale", factor, -MAX_SIDE, MAX_SIDE) for factor in pair)
    if min(across, down) <= 0:
        raise ValueError(f"scale must be above 0, not {scale}")
    return scaled_length(in_size[0], across), scaled_length(in_size[1], down)
