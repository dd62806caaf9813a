"""Keeps a picture's XMP true of the picture that is made from it. Only the values concerned are touched."""

import contextlib
import re
from fractions import Fraction

from edge.core.types import Size
from edge.frames.density import Density, Stretch

JPEG_XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
PNG_XMP_KEY = "XML:com.adobe.xmp"

_TIFF, _EXIF = b"http://ns.adobe.com/tiff/1.0/", b"http://ns.adobe.com/exif/1.0/"
_PANORAMA = b"http://ns.google.com/photos/1.0/panorama/"
_RESOLUTIONS = {_TIFF: (b"XResolution", b"YResolution"), _EXIF: (b"FocalPlaneXResolution", b"FocalPlaneYResolution")}
_SIZES = {_TIFF: (b"ImageWidth", b"ImageLength"), _EXIF: (b"PixelXDimension", b"PixelYDimension")}
_PANORAMA_PIXELS = (
    (b"CroppedAreaImageWidthPixels", b"FullPanoWidthPixels", b"CroppedAreaLeftPixels"),
    (b"CroppedAreaImageHeightPixels", b"FullPanoHeightPixels", b"CroppedAreaTopPixels"),
)
# Thumbnails, and what points to gain maps, clips and other data behind the picture, which are not carried over.
_LEFT_BEHIND = {
    b"http://ns.adobe.com/xap/1.0/": b"Thumbnails",
    b"http://ns.adobe.com/xmp/note/": b"HasExtendedXMP",
    b"http://ns.adobe.com/hdr-gain-map/1.0/": rb"\w+",
    b"http://ns.google.com/photos/1.0/container/": b"Directory",
    b"http://ns.google.com/photos/1.0/camera/": rb"(?:MotionPhoto|MicroVideo)\w*",
}


def xmp_orientation(xmp: bytes | None) -> int | None:
    code = _number(xmp or b"", _TIFF, b"Orientation")
    return int(code) if code else None


def stretched_xmp(xmp: bytes, stretch: Stretch) -> bytes:
    """Upright, with its resolutions following the stretch, and without what is no longer there."""
    for namespace, pattern in _LEFT_BEHIND.items():
        xmp = _property(xmp, namespace, pattern).sub(b"", xmp)
    for namespace, (x, y) in _RESOLUTIONS.items():
        across = _number(xmp, namespace, x)
        if density := Density.parse(across, _number(xmp, namespace, y) or across, "any"):
            xmp = _with_density(xmp, namespace, density.stretched(stretch))
    for names, factor in zip(_PANORAMA_PIXELS, stretch[:2], strict=True):
        for name in names:
            if pixels := _number(xmp, _PANORAMA, name):
                xmp = _with(xmp, _PANORAMA, name, round(pixels * factor))
    return _with(xmp, _TIFF, b"Orientation", 1)


def fitted_xmp(xmp: bytes, size: Size, density: Density | None) -> bytes:
    """Wherever it states a size or a resolution, it now states these."""
    for namespace, names in _SIZES.items():
        for name, side in zip(names, size, strict=True):
            xmp = _with(xmp, namespace, name, side)
    if density and density.is_length:
        unit = "cm" if _number(xmp, _TIFF, b"ResolutionUnit") == 3 else "inch"
        xmp = _with_density(xmp, _TIFF, density.per(unit))
    return xmp


def _with_density(xmp: bytes, namespace: bytes, density: Density) -> bytes:
    for name, ratio in zip(_RESOLUTIONS[namespace], density.ratios() or (), strict=False):
        xmp = _with(xmp, namespace, name, "{}/{}".format(*ratio))
    return xmp


def _number(xmp: bytes, namespace: bytes, name: bytes) -> Fraction | None:
    if found := _property(xmp, namespace, name).search(xmp):
        text = (found["quoted"] or found["content"] or b"").strip()
        with contextlib.suppress(ZeroDivisionError):
            return Fraction(text.decode()) if re.fullmatch(rb"\d{1,20}([./]\d{1,20})?", text) else None
    return None


def _with(xmp: bytes, namespace: bytes, name: bytes, value: object) -> bytes:
    def changed(found: re.Match[bytes]) -> bytes:
        start, end = found.span("quoted" if found["quote"] else "content")
        return found[0] if start < 0 else xmp[found.start() : start] + str(value).encode() + xmp[end : found.end()]

    return _property(xmp, namespace, name).sub(changed, xmp)


def _property(xmp: bytes, namespace: bytes, name: bytes) -> re.Pattern[bytes]:
    """Matches it as an attribute or as an element, under whatever prefixes the packet gives its namespace."""
    prefixes = set(re.findall(rb"xmlns:([\w.-]{1,99})\s*=\s*[\"']" + re.escape(namespace) + rb"[\"']", xmp))
    full_name = b"(?:%b):%b" % (b"|".join(map(re.escape, sorted(prefixes))) or b"(?!)", name)
    attribute = rb"\s%b\s*=\s*(?P<quote>[\"'])(?P<quoted>[^<]*?)(?P=quote)" % full_name
    element = rb"<(?P<tag>%b)(?:\s[^<>]*?)?(?:/>|>(?P<content>(?:(?!<(?P=tag)[\s>]).)*?)</(?P=tag)\s*>)" % full_name
    return re.compile(attribute + b"|" + element, re.DOTALL)
