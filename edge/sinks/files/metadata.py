"""EXIF, XMP, IPTC and plain text: each format gets what it can hold, and the user is told the rest."""

import re
from dataclasses import replace

from edge.core.types import Size
from edge.formats.exif import TEXT_TAGS, exif_facts
from edge.formats.xmp import JPEG_XMP_PREFIX, fitted_xmp
from edge.frames.density import Density
from edge.frames.tags import IPTC_RESOURCE, Tags, note
from edge.sinks.files.formats import JPEG, PNG, TIFF, PictureFormat

MAX_SEGMENT_BYTES = 65533
"""In a JPEG."""

_PHOTOSHOP_PREFIX = b"Photoshop 3.0\0"
_XMP_SEGMENT, _IPTC_SEGMENT, _COMMENT_SEGMENT = b"\xff\xe1", b"\xff\xed", b"\xff\xfe"
_XMP_PADDING = re.compile(rb"(?<=>)\s+(?=<\?xpacket end)")
# What programs say of themselves is no loss.
_ROUTINE_TEXT = re.compile(r"(Comment|Software|Creation Time)$|date:", re.IGNORECASE)


def storable_metadata(tags: Tags, format: PictureFormat, size: Size, density: Density | None, name: str) -> Tags:
    tags = replace(tags, xmp=tags.xmp and fitted_xmp(tags.xmp, size, density))
    kept = replace(
        tags,
        exif=tags.exif if format.exif or format is TIFF else None,
        xmp=tags.xmp if format.xmp else None,
        iptc=tags.iptc if format.iptc else None,
        text=tuple((key, text) for key, text in tags.text if format is PNG or key.lower() == "comment"),
    )
    if format is JPEG:
        xmp = kept.xmp and _XMP_PADDING.sub(b"\n", kept.xmp)
        kept = replace(
            kept,
            exif=kept.exif if _fits(kept.exif) else None,
            xmp=xmp if xmp and _fits(JPEG_XMP_PREFIX + xmp) else None,
            iptc=kept.iptc if kept.iptc and _fits(_photoshop_block(kept.iptc)) else None,
        )
    if format is TIFF and exif_facts(tags.exif).keys() - TEXT_TAGS:
        note(name, "of the EXIF data it holds only the camera's name, the date, the artist and the copyright")
    note_lost_metadata(name, tags, kept)
    return kept


def note_lost_metadata(name: str, tags: Tags, kept: Tags | None = None) -> None:
    kept = kept or Tags()
    losses = {
        "EXIF data": not kept.exif and exif_facts(tags.exif),
        "XMP": not kept.xmp and tags.xmp,
        "IPTC data": not kept.iptc and tags.iptc,
        "text": any(not _ROUTINE_TEXT.match(key) for key, _ in set(tags.text) - set(kept.text)),
    }
    if lost := [what for what, is_lost in losses.items() if is_lost]:
        note(name, f"cannot hold the input's {' or '.join(lost)}, which is left out")


def comment_of(tags: Tags) -> bytes | None:
    return next((text.encode() for key, text in tags.text if key.lower() == "comment"), None)


def jpeg_segments(tags: Tags) -> bytes:
    """Those that Pillow does not write itself."""
    segments = {
        _XMP_SEGMENT: tags.xmp and JPEG_XMP_PREFIX + tags.xmp,
        _IPTC_SEGMENT: tags.iptc and _photoshop_block(tags.iptc),
        _COMMENT_SEGMENT: (comment_of(tags) or b"")[:MAX_SEGMENT_BYTES],
    }
    return b"".join(marker + (len(data) + 2).to_bytes(2) + data for marker, data in segments.items() if data)


def _photoshop_block(iptc: bytes) -> bytes:
    return _PHOTOSHOP_PREFIX + IPTC_RESOURCE + len(iptc).to_bytes(4) + iptc + bytes(len(iptc) % 2)


def _fits(segment: bytes | None) -> bool:
    return len(segment or b"") <= MAX_SEGMENT_BYTES
