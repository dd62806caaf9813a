"""Uncompressed TIFF: plain pages, or the ImageJ or OME stacks that the input had."""

import io
import itertools
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Rational
from typing import Any

import numpy as np
import tifffile

from edge.formats.description import described
from edge.formats.exif import TEXT_TAGS, exif_facts
from edge.frames.density import Density
from edge.frames.frame import Frame
from edge.frames.packing import pack
from edge.frames.tags import Stack, Tags, note
from edge.sinks.files.encoders import Parts

_MAX_CLASSIC_BYTES = 2**32 - 2**25
_ICC_PROFILE, _XMP, _IPTC = 34675, 700, 33723
_UNSIGNED_BYTES, _BYTES = 1, 7
_IMAGEJ_AXES = "TZC"

_Group = tuple[Stack, Sequence[Frame], Density | None]
"""Frames that are stored one after another, under one description."""


def tiff_parts(
    frames: Sequence[Frame], densities: Sequence[Density | None], tags: Tags, name: str, *, timed: bool = False
) -> Parts:
    """tifffile lays the file out with holes for the pixels, so that those need no copy, and can go down a pipe.

    If the frames are `timed`, each plain page states its time.
    """
    with tempfile.NamedTemporaryFile() as skeleton:
        try:
            holes = _lay_out(skeleton.name, list(_stacks(frames, densities, tags.stacks)), tags, name)
        except (ValueError, LookupError, TypeError, tifffile.OmeXmlError):
            if any(stack.kind != "plain" or len(stack.axes) > 1 for stack in tags.stacks):
                note(name, "written as plain pages, since these frames do not fit the axes of the input's stack")
            holes = _lay_out(
                skeleton.name,
                [(Stack(), [page], density) for page, density in zip(frames, densities, strict=True)],
                tags,
                name,
                frames[0].timestamp_ns if timed else None,
            )
        for offset, held in holes:
            yield skeleton.read(offset - skeleton.tell())
            for frame in held:
                yield from (part.data for part in pack(frame))
            skeleton.seek(offset + sum(frame.planes[0].nbytes for frame in held))
        yield skeleton.read()


def tiff_still(frame: Frame, density: Density | None, details: Mapping[int, object], description: str) -> bytes:
    """One grey or RGB page. `details` are EXIF's text, short numbers and ratios, which TIFF/EP puts beside its own."""
    tags: list[Any] = []
    for code, value in details.items():
        if isinstance(value, Rational) and not isinstance(value, int):
            tags.append((code, "2I", 1, (value.numerator, value.denominator), True))
        else:
            tags.append((code, "H" if isinstance(value, int) else "s", 1, value, True))
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        frame.planes[0],
        photometric="minisblack" if frame.format.is_grey else "rgb",
        description=description or None,
        metadata=None,
        software="edge",
        extratags=tags,
        **_resolution(density, "plain", "TIFF"),
    )
    return file.getvalue()


def _stacks(frames: Sequence[Frame], densities: Sequence[Density | None], stacks: Sequence[Stack]) -> Iterator[_Group]:
    if len(frames) == 1 and stacks and stacks[0].count > 1:
        stacks = [Stack(stacks[0].kind)]
    ends = list(itertools.accumulate(stack.count for stack in stacks))
    if ends[-1:] != [len(frames)]:
        raise ValueError("the frames do not fill the stacks")
    for stack, end in zip(stacks, ends, strict=True):
        held, own = frames[end - stack.count : end], densities[end - stack.count : end]
        if len({(frame.size, frame.format, frame.planes[0].dtype) for frame in held}) > 1 or len(set(own)) > 1:
            raise ValueError("the frames of a stack differ")
        if stack.axes and held[0].size[0] == 1:
            raise ValueError("tifffile would take a last axis of 1 for the samples of a pixel")
        yield (*_in_imagej_order(stack, held), own[0]) if stack.kind == "imagej" else (stack, held, own[0])


def _in_imagej_order(stack: Stack, frames: Sequence[Frame]) -> tuple[Stack, list[Frame]]:
    """ImageJ takes an axis without a name for depth."""
    axes = [(letter if letter in _IMAGEJ_AXES else "Z", length) for letter, length in stack.axes]
    order = sorted(range(len(axes)), key=lambda axis: _IMAGEJ_AXES.index(axes[axis][0]))
    places = np.arange(len(frames)).reshape([length for _, length in axes]).transpose(order).ravel().tolist()
    return replace(stack, axes=tuple(axes[axis] for axis in order)), [frames[place] for place in places]


def _lay_out(
    path: str, groups: list[_Group], tags: Tags, name: str, start_ns: int | None = None
) -> list[tuple[int, Sequence[Frame]]]:
    kind = groups[0][0].kind
    if tags.temperature and kind != "plain":
        note(name, "cannot state the unit of temperature, since the stack's own description takes its place")
    is_big = sum(frame.planes[0].nbytes for _, frames, _ in groups for frame in frames) > _MAX_CLASSIC_BYTES
    profile = [(_ICC_PROFILE, _BYTES, len(tags.icc_profile), tags.icc_profile, False)] if tags.icc_profile else []
    holes: list[tuple[int, Sequence[Frame]]] = []
    with tifffile.TiffWriter(path, bigtiff=is_big, byteorder="<", imagej=kind == "imagej", ome=kind == "ome") as tiff:
        for stack, frames, density in groups:
            first, image = frames[0], frames[0].planes[0]
            time_ns = None if start_ns is None else max(first.timestamp_ns - start_ns, 0)
            text = described(tags.temperature, time_ns) if kind == "plain" else ""
            place: Any = tiff.write(
                shape=(*(length for _, length in stack.axes), *image.shape),
                dtype=image.dtype,
                photometric="minisblack" if first.format.is_grey else "rgb",
                planarconfig="contig" if image.ndim == 3 else None,
                extrasamples=["unassalpha"] if first.format.has_alpha else None,
                description=text or None,
                metadata=_description(stack, "YXS"[: image.ndim], density),
                extratags=profile if holes else profile + _metadata_tags(tags),
                software="edge",
                returnoffset=True,
                **_resolution(density, kind, name),
            )
            holes.append((place[0], frames))
    return holes


def _metadata_tags(tags: Tags) -> list[Any]:
    """For the first page alone."""
    blocks = (_XMP, _UNSIGNED_BYTES, tags.xmp), (_IPTC, _BYTES, tags.iptc)
    text = {
        code: value for code, value in exif_facts(tags.exif).items() if code in TEXT_TAGS and isinstance(value, str)
    }
    return [
        *((code, kind, len(data), data, True) for code, kind, data in blocks if data),
        *((code, "s", 0, value.encode("latin-1"), True) for code, value in text.items()),
    ]


def _description(stack: Stack, page_axes: str, density: Density | None) -> dict[str, Any] | None:
    if stack.kind == "plain" and not stack.axes:
        return None
    axes = "".join(letter for letter, _ in stack.axes) + page_axes
    description = {**stack.metadata, **stack.value_metadata, "axes": axes}
    if stack.kind == "ome" and density and density.is_length:
        stored = density.per("µm") if density.unit == "inch" else density
        for axis, value in (("X", stored.across), ("Y", stored.down)):
            description |= {f"PhysicalSize{axis}": float(1 / value), f"PhysicalSize{axis}Unit": stored.unit}
    if stack.kind == "imagej":
        if density and density.unit:
            if _escaped(description.get("unit", density.unit)) != _escaped(density.unit):
                description.setdefault("zunit", description["unit"])  # The slices' spacing is still in that.
            description["unit"] = density.unit
        description |= {key: _escaped(text) for key, text in description.items() if key.endswith("unit")}
    return description


def _escaped(text: object) -> str:
    return "".join(letter if letter.isascii() else f"\\u{ord(letter):04X}" for letter in str(text))


def _resolution(density: Density | None, kind: str, name: str) -> dict[str, Any]:
    if not density:
        return {}
    stored = density if kind == "imagej" else density.in_tiff_unit()
    ratios = stored.ratios()
    if kind != "ome" and (not ratios or (density.unit and not stored.unit)):
        note(name, "cannot hold the physical size")
    return {"resolution": ratios, "resolutionunit": stored.tiff_code} if ratios else {}
