"""Where the planes of a TIFF lie, what axes they form, and how large their pixels are."""

import contextlib
import math
import re
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple
from xml.etree import ElementTree

from edge.frames.density import TIFF_UNITS, Density
from edge.frames.tags import Stack, note
from edge.sources.files.tiff_pixels import frames_in

_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 282, 283, 296
_UNITS = {**TIFF_UNITS, 4: "mm", 5: "µm"}
_MAX_PLANES = 1_000_000
_IMAGEJ_DETAILS = ("unit", "spacing", "zunit", "zorigin", "finterval", "tunit", "fps", "loop", "Labels", "Info")
_IMAGEJ_LEVELS = ("mode", "min", "max", "Ranges", "LUTs", "cf", "c0", "c1", "c2", "c3", "c4", "vunit")
_OME_DETAILS = ("PhysicalSizeZ", "PhysicalSizeZUnit", "TimeIncrement", "TimeIncrementUnit")
_BLACK_IS_ZERO = 1


class Plane(NamedTuple):
    page: Any
    offset: int | None
    """Of pixels that have no directory of their own, and are laid out as the page's are."""
    density: Density | None


def read_planes(tiff: Any, pages: list[Any], name: str) -> tuple[list[Plane], tuple[Stack, ...]]:
    planes, stacks = (
        _stacked(tiff, pages) if tiff.is_imagej or tiff.is_ome or tiff.is_shaped or tiff.is_stk else ([], ())
    )
    if not planes:
        planes = [Plane(page, None, _density(page)) for page in pages]
        if tiff.is_ome:
            note(name, "its OME data is damaged or spans other files, so it is read as plain pages")
    if (promised := (tiff.imagej_metadata or {}).get("images", 1)) > sum(frames_in(plane.page) for plane in planes):
        raise ValueError(f"it is truncated, as its ImageJ header promises {promised} planes")
    return planes, stacks


def _stacked(tiff: Any, pages: list[Any]) -> tuple[list[Plane], tuple[Stack, ...]]:
    """Nothing, unless the file's series account for its pages."""
    unused = {page.offset: page for page in pages}
    planes, stacks = [], []
    images = _ome_images(tiff)
    for index, series in enumerate(tiff.series):
        members = [unused.pop(page.offset, None) if page else None for page in series]
        if None in members:
            return [], ()
        first, count = series.keyframe, series.size // series.keyframe.size
        stack, density = Stack(), None
        if series.kind.lower() == "imagej":
            stack, density = _imagej(tiff.imagej_metadata, first)
        elif series.kind.lower() == "ome" and len(images) == len(tiff.series):
            stack, density = _ome(images[index])
        if count > len(members):
            planes += [Plane(first, offset, density or _density(first)) for offset in _offsets(series, count)]
        else:
            planes += [Plane(page, None, density or _density(page)) for page in members]
        stacks.append(replace(stack, axes=_axes(series, count)))
    return ([], ()) if unused else (planes, tuple(stacks))


def _offsets(series: Any, count: int) -> range:
    start, step = series.dataoffset, series.keyframe.nbytes
    if start is None or start + count * step > series.parent.filehandle.size:
        raise ValueError(f"it is truncated, as its header promises {count} planes")
    if count > _MAX_PLANES:
        raise ValueError(f"it has over {_MAX_PLANES:,} planes")
    return range(start, start + count * step, step)


def _axes(series: Any, count: int) -> tuple[tuple[str, int], ...]:
    axes: list[tuple[str, int]] = []
    for letter, length in zip(series.axes, series.shape, strict=True):
        if letter in "YXS" or math.prod(length for _, length in axes) * length > count:
            break
        axes.append((letter, length))
    if math.prod(length for _, length in axes) != count:
        axes = [("Q", count)]
    depth = series.keyframe.imagedepth
    within = ("Z", depth), ("C", frames_in(series.keyframe) // depth)
    return (*axes, *(axis for axis in within if axis[1] > 1))


def _density(page: Any, unit: str | None = None, down_unit: str | None = None) -> Density | None:
    across = page.tags.valueof(_X_RESOLUTION)
    unit = unit or _UNITS.get(page.tags.valueof(_RESOLUTION_UNIT, 2), "")
    return Density.stated(across, page.tags.valueof(_Y_RESOLUTION, across), unit, down_unit)


def _imagej(metadata: dict[str, Any], page: Any) -> tuple[Stack, Density | None]:
    details, levels = (
        {key: metadata[key] for key in keys if key in metadata} for keys in (_IMAGEJ_DETAILS, _IMAGEJ_LEVELS)
    )
    units = (
        re.sub(r"\\u([0-9A-Fa-f]{4})", lambda match: chr(int(match[1], 16)), str(metadata.get(key, "")))
        for key in ("unit", "yunit")
    )
    return Stack("imagej", (), details, levels if page.photometric == _BLACK_IS_ZERO else {}), _density(page, *units)


def _ome_images(tiff: Any) -> list[ElementTree.Element]:
    with contextlib.suppress(ElementTree.ParseError):
        return ElementTree.fromstring(tiff.ome_metadata or "").findall("{*}Image/{*}Pixels/..")
    return []


def _ome(image: ElementTree.Element) -> tuple[Stack, Density | None]:
    (pixels,) = image.findall("{*}Pixels")
    details: dict[str, Any] = {key: pixels.get(key) for key in _OME_DETAILS if key in pixels.attrib}
    if "Name" in image.attrib:
        details["Name"] = image.get("Name")
    if channels := [channel.attrib for channel in pixels.findall("{*}Channel")]:
        shared = set(channels[0]).intersection(*channels) - {"ID", "SamplesPerPixel"}
        details["Channel"] = {key: [channel[key] for channel in channels] for key in sorted(shared)}
    density = None
    with contextlib.suppress(ArithmeticError, KeyError, ValueError):
        across, down = (1 / Fraction(str(float(pixels.attrib[f"PhysicalSize{axis}"]))) for axis in "XY")
        density = Density.stated(across, down, *(pixels.get(f"PhysicalSize{axis}Unit", "µm") for axis in "XY"))
    return Stack("ome", details=details), density
