"""Where the planes of a TIFF lie, what axes they form, and how large their pixels are."""

import contextlib
import math
import re
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple
from xml.etree import ElementTree

from tifffile import PHOTOMETRIC, RESUNIT

from edge.frames.density import TIFF_UNITS, Density
from edge.frames.tags import Stack, note
from edge.sources.files.tiff_pixels import frame_count

_UNITS = {**TIFF_UNITS, 4: "mm", 5: "µm"}
_MAX_PLANES = 1_000_000
_IMAGEJ_KEYS = ("unit", "spacing", "zunit", "zorigin", "finterval", "tunit", "fps", "loop", "Labels", "Info")
_IMAGEJ_VALUE_KEYS = ("mode", "min", "max", "Ranges", "LUTs", "cf", "c0", "c1", "c2", "c3", "c4", "vunit")
_OME_KEYS = ("PhysicalSizeZ", "PhysicalSizeZUnit", "TimeIncrement", "TimeIncrementUnit")
_PADDING = 16


class StackPlane(NamedTuple):
    page: Any
    offset: int | None
    """Of pixels that have no directory of their own, and are laid out as the page's are."""
    density: Density | None


def read_planes(tiff: Any, pages: list[Any], name: str) -> tuple[list[StackPlane], tuple[Stack, ...]]:
    if matched := _matched_series(tiff, pages):
        return _stacked(tiff, matched)
    promised, last = (tiff.imagej_metadata or {}).get("images", 1), pages[-1]
    # Programs that pick planes out of a stack often keep its description, but they leave no further pixels behind.
    if promised > len(pages) == 1 and last.offset < last.dataoffsets[0] < tiff.filehandle.size - last.nbytes - _PADDING:
        raise ValueError(f"it is truncated, as its header promises {promised} planes")
    if tiff.is_ome or promised > len(pages):
        note(name, "its description of a stack is damaged, or is of more planes than it has; read as plain pages")
    return [StackPlane(page, None, _density(page)) for page in pages], ()


def _matched_series(tiff: Any, pages: list[Any]) -> list[tuple[Any, list[Any]]]:
    """Each series and its pages, if the file describes series that account for them all."""
    if not (tiff.is_imagej or tiff.is_ome or tiff.is_shaped or tiff.is_stk):
        return []
    unused = {page.offset: page for page in pages}
    try:
        matched = [(series, [unused.pop(page.offset) for page in series]) for series in tiff.series]
    except Exception:  # A damaged description can raise almost anything, and the pages may still be sound.
        return []
    for series, members in matched:
        start = series.dataoffset if series.size > len(members) * series.keyframe.size else None
        if series.kind.lower() == "generic" or (start and start < members[0].offset < start + series.nbytes):
            return []
    return [] if unused else matched


def _stacked(tiff: Any, matched: list[tuple[Any, list[Any]]]) -> tuple[list[StackPlane], tuple[Stack, ...]]:
    planes, stacks = [], []
    images = _ome_images(tiff)
    for index, (series, members) in enumerate(matched):
        first, count = series.keyframe, series.size // series.keyframe.size
        stack, density = Stack(), None
        if series.kind.lower() == "imagej":
            stack, density = _imagej(tiff.imagej_metadata, first)
        elif series.kind.lower() == "ome" and len(images) == len(matched):
            stack, density = _ome(images[index])
        if count > len(members):
            planes += [StackPlane(first, offset, density or _density(first)) for offset in _offsets(series, count)]
        else:
            planes += [StackPlane(page, None, density or _density(page)) for page in members]
        stacks.append(replace(stack, axes=_axes(series, count)))
    return planes, tuple(stacks)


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
    within = ("Z", depth), ("C", frame_count(series.keyframe) // depth)
    return (*axes, *(axis for axis in within if axis[1] > 1))


def _density(page: Any, unit: str | None = None, down_unit: str | None = None) -> Density | None:
    across = page.tags.valueof("XResolution")
    unit = unit or _UNITS.get(page.tags.valueof("ResolutionUnit", RESUNIT.INCH), "")
    return Density.parse(across, page.tags.valueof("YResolution", across), unit, down_unit)


def _imagej(metadata: dict[str, Any], page: Any) -> tuple[Stack, Density | None]:
    details, levels = (
        {key: metadata[key] for key in keys if key in metadata} for keys in (_IMAGEJ_KEYS, _IMAGEJ_VALUE_KEYS)
    )
    units = (
        re.sub(r"\\u([0-9A-Fa-f]{4})", lambda match: chr(int(match[1], 16)), str(metadata.get(key, "")))
        for key in ("unit", "yunit")
    )
    is_grey = page.photometric == PHOTOMETRIC.MINISBLACK
    return Stack("imagej", (), details, levels if is_grey else {}), _density(page, *units)


def _ome_images(tiff: Any) -> list[ElementTree.Element]:
    with contextlib.suppress(ElementTree.ParseError):
        return ElementTree.fromstring(tiff.ome_metadata or "").findall("{*}Image/{*}Pixels/..")
    return []


def _ome(image: ElementTree.Element) -> tuple[Stack, Density | None]:
    (pixels,) = image.findall("{*}Pixels")
    details: dict[str, Any] = {key: pixels.get(key) for key in _OME_KEYS if key in pixels.attrib}
    if "Name" in image.attrib:
        details["Name"] = image.get("Name")
    if channels := [channel.attrib for channel in pixels.findall("{*}Channel")]:
        shared = set(channels[0]).intersection(*channels) - {"ID", "SamplesPerPixel"}
        details["Channel"] = {key: [channel[key] for channel in channels] for key in sorted(shared)}
    density = None
    with contextlib.suppress(ArithmeticError, KeyError, ValueError):
        across, down = (1 / Fraction(str(float(pixels.attrib[f"PhysicalSize{axis}"]))) for axis in "XY")
        density = Density.parse(across, down, *(pixels.get(f"PhysicalSize{axis}Unit", "µm") for axis in "XY"))
    return Stack("ome", metadata=details), density
