"""A flat field, a dark frame and gains, in linear light."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def srgb_light(levels: Floats) -> Floats:
    """Both run from 0 to 1."""
    return np.where(levels <= 0.04045, levels / 12.92, ((levels.clip(0) + 0.055) / 1.055) ** 2.4)


def srgb_levels(light: Floats) -> Floats:
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * light.clip(0) ** (1 / 2.4) - 0.055)


def flat_fielded(light: Floats, flat: Floats, dark: Floats, wanted: Floats) -> Floats:
    """The light of a picture, as it would be if the flat's were `wanted` everywhere."""
    result: Floats = ((light - dark) * wanted / (flat - dark)).clip(0, 1)
    return result
