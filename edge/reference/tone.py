"""What range, gamma and saturation mean. Black is 0 and white is 1, also for `low` and `high`."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def tone_luma(luma: Floats, low: float = 0, high: float = 1, gamma: float = 1) -> Floats:
    return np.asarray(((luma - low) / (high - low)).clip(0, 1) ** (1 / gamma))


def tone_chroma(
    chroma: Floats, luma: Floats, low: float = 0, high: float = 1, gamma: float = 1, saturation: float = 1
) -> Floats:
    """Neutral is 0. It follows the curve's slope at its `luma`, and fades over a quarter of the range beyond an end."""
    share = (luma - low) / (high - low)
    kept = np.interp(share, [-1 / 4, 0, 1, 5 / 4], [0, 1, 1, 0])
    return np.asarray(chroma * kept * saturation * _slope(share, gamma) / (high - low))


def tone_rgb(rgb: Floats, low: float = 0, high: float = 1, gamma: float = 1, saturation: float = 1) -> Floats:
    """Luma takes the curve, which goes straight on beyond its ends. What each colour adds to luma takes its slope."""
    shares = (rgb - low) / (high - low)
    luma = (shares @ [0.299, 0.587, 0.114])[..., None]
    added = luma - luma.clip(0, 1) + saturation * (shares - luma)
    return np.asarray((tone_luma(luma, gamma=gamma) + _slope(luma, gamma) * added).clip(0, 1))


def _slope(share: Floats, gamma: float) -> Floats:
    """It is held below 1/32 of white, where it would have no limit."""
    return np.asarray(share.clip(1 / 32, 1) ** (1 / gamma - 1) / gamma)
