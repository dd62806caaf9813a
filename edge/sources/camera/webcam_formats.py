"""Chooses a webcam's format and size."""

import math
from collections.abc import Sequence

from edge.core.types import Size
from edge.sources.camera import videodev
from edge.sources.camera.link import CameraFault
from edge.sources.camera.videodev import PACKINGS, Offer

# Every frame is copied, and MJPEG is decoded, which a small board must manage at the full rate.
_MOST_PIXELS, _MOST_MJPEG_PIXELS = 2304 * 1296, 1280 * 960
_SAME_SHAPE = 0.01


def candidate_formats(device: videodev.Device, wanted: str | None) -> list[str]:
    """The formats worth trying. USB often cannot carry a large size at full rate unless it is MJPEG."""
    known = [code for code in PACKINGS if code in device.formats]
    if not known:
        raise CameraFault(f"({device.model}) gives no picture by itself. For a Pi camera, use --source picam")
    if wanted == "gray":  # Any format has a luma.
        known, wanted = ["GREY"] if "GREY" in known else known, None
    if wanted is None:
        return [known[0], "MJPG"] if "MJPG" in known[1:] and known[0] != "Y16 " else known[:1]
    # Some thermal cameras send their 16-bit data labelled as YUYV.
    matching = [code for code in known if PACKINGS[code] == wanted or (wanted, code) == ("gray16", "YUYV")]
    if not matching:
        raise CameraFault(f"has no {wanted} format: it has {', '.join(PACKINGS[code] for code in known)}")
    return matching[:1]


def finest_offer(offers: Sequence[Offer], nominal: Size, fps: float) -> Offer | None:
    """The largest that beats the nominal size and holds its rate. Another shape would be another field of view."""
    rate = min(fps, max((offer.fps for offer in offers if offer.size == nominal), default=fps))
    fitting = [
        offer
        for offer in offers
        if math.isclose(offer.size[0] * nominal[1], offer.size[1] * nominal[0], rel_tol=_SAME_SHAPE)
        and round(offer.fps) >= round(rate)
        and math.prod(offer.size) <= (_MOST_MJPEG_PIXELS if offer.code == "MJPG" else _MOST_PIXELS)
    ]
    return largest_offer(fitting, nominal)


def largest_offer(offers: Sequence[Offer], beyond: Size) -> Offer | None:
    """Of equals, the first."""
    larger = [offer for offer in offers if math.prod(offer.size) > math.prod(beyond)]
    return max(larger, key=lambda offer: math.prod(offer.size), default=None)
