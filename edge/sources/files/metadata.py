"""What a picture file says in words: EXIF, XMP, IPTC and plain text."""

import contextlib
import io
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, BinaryIO

import PIL.Image
from PIL import PngImagePlugin
from PIL.ExifTags import IFD, Base

from edge.formats.description import PNG_KEY, stated_unit
from edge.formats.exif import TEXT_TAGS, stretched_exif
from edge.formats.xmp import JPEG_XMP_PREFIX, PNG_XMP_KEY, stretched_xmp
from edge.frames.density import Stretch
from edge.frames.tags import IPTC_RESOURCE, Tags, note

DAMAGED_EXIF = "its EXIF data is damaged, and ignored"
PNG_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")

_EXTENDED_XMP_PREFIX = b"http://ns.adobe.com/xmp/extension/\0"
_RAW_PROFILE = "Raw profile type "
# Copies of EXIF's values, and facts about a thumbnail's original, which would no longer be true.
_STALE_TEXT = re.compile(rf"exif:|tiff:|Thumb::|{_RAW_PROFILE}|{PNG_XMP_KEY}")
_IPTC_IN_RESOURCES = re.compile(re.escape(IPTC_RESOURCE[:6]) + rb"(?:\0\0|\x09IPTC data)(....)", re.DOTALL)


def picture_metadata(picture: Any, png_text: Iterable[tuple[bytes, bytes]], name: str) -> Tags:
    """As the file has them. `png_text` is the types and contents of a PNG's text chunks."""
    info = picture.info
    if picture.format == "PNG":
        return _png_metadata(info.get("exif"), png_text, name)
    segments = [content for _, content in getattr(picture, "applist", ())]
    if any(each.startswith(_EXTENDED_XMP_PREFIX) for each in segments):
        note(name, "the extension of its XMP, which holds depth maps and the like, is left out")
    packets = (each.removeprefix(JPEG_XMP_PREFIX) for each in segments if each.startswith(JPEG_XMP_PREFIX))
    comment = info.get("comment", b"").rstrip(b"\0")
    return Tags(
        exif=info.get("exif"),
        xmp=next(packets, info.get("xmp")),
        iptc=info.get("photoshop", {}).get(int.from_bytes(IPTC_RESOURCE[4:6])),
        text=(("Comment", _decoded(comment)),) if comment else (),
    )


def tiff_metadata(page: Any, file: BinaryIO, name: str) -> Tags:
    """Of the first page."""

    def stored(code: int) -> bytes | None:
        tag = page.tags.get(code)
        length = tag and min(tag.valuebytecount, os.fstat(file.fileno()).st_size)
        return os.pread(file.fileno(), length, tag.valueoffset) if length else None

    has_exif = any(code in page.tags for code in (*TEXT_TAGS, IFD.Exif, IFD.GPSInfo))
    exif = _tiff_exif(file, name) if has_exif else None
    temperature = stated_unit(page.description)
    return Tags(exif=exif, xmp=stored(Base.XMLPacket), iptc=stored(Base.IPTCNAA), temperature=temperature)


def upright_metadata(tags: Tags, turn: Stretch, name: str) -> Tags:
    """For the picture once its orientation has been applied."""
    exif = tags.exif and stretched_exif(tags.exif, turn)
    if tags.exif and exif is None:
        note(name, DAMAGED_EXIF)
    return replace(tags, exif=exif or None, xmp=tags.xmp and stretched_xmp(tags.xmp.rstrip(b"\0"), turn))


def _png_metadata(exif: bytes | None, chunks: Iterable[tuple[bytes, bytes]], name: str) -> Tags:
    """Pillow would decode every pixel to reach the text that follows them."""
    text: dict[str, str] = {}
    for kind, content in chunks:
        reader: Any = PngImagePlugin.PngStream(io.BytesIO(content))
        try:
            reader.call(kind, 0, len(content))
        except (SyntaxError, ValueError, OSError):
            note(name, "some of its text is damaged or too long, and ignored")
        text |= reader.im_text
    profiles = {key.removeprefix(_RAW_PROFILE).lower(): _raw_profile(text[key]) for key in text if _RAW_PROFILE in key}
    iptc = profiles.get("iptc") or profiles.get("8bim") or b""
    if found := _IPTC_IN_RESOURCES.search(iptc):
        iptc = iptc[found.end() :][: int.from_bytes(found[1])]
    if temperature := stated_unit(text.get(PNG_KEY, "")):
        del text[PNG_KEY]
    return Tags(
        temperature=temperature,
        exif=exif or profiles.get("exif") or profiles.get("app1"),
        xmp=text.get(PNG_XMP_KEY, "").encode() or profiles.get("xmp"),
        iptc=iptc if iptc.startswith(b"\x1c") else None,
        text=tuple((key, str(value)) for key, value in text.items() if not _STALE_TEXT.match(key)),
    )


def _raw_profile(text: str) -> bytes | None:
    """ImageMagick's way to put bytes into a PNG: lines with a name, a length, and then hexadecimal digits."""
    with contextlib.suppress(ValueError):
        return bytes.fromhex("".join(text.split()[2:]))
    return None


def _tiff_exif(file: BinaryIO, name: str) -> bytes | None:
    stored, exif = PIL.Image.Exif(), PIL.Image.Exif()
    try:
        file.seek(0)
        stored.load_from_fp(file)
        exif.update({tag: stored[tag].encode("latin-1") for tag in TEXT_TAGS if tag in stored})
        for directory in (IFD.Exif, IFD.GPSInfo):
            if directory in stored and (details := dict(stored.get_ifd(directory))):
                details.pop(IFD.Interop, None)
                if details.pop(Base.MakerNote, None):
                    note(name, "its maker note is left out, as it cannot be moved out of a TIFF")
                exif[directory] = details
        return exif.tobytes()
    except Exception:  # Cameras write EXIF that Pillow can read but not write again.
        note(name, DAMAGED_EXIF)
        return None


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
