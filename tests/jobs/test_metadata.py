"""EXIF, XMP, IPTC and text, read back by ExifTool."""

import io
import json
import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import edge as library
from tests.jobs.peers import UNCHANGED, exiftool, noise, write_png
from tests.support import run_edge

XMP = b"""<?xpacket begin='' id='W5M0MpCehiHzreSzNTczkc9d'?>
<x:xmpmeta xmlns:x='adobe:ns:meta/'><rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>
<rdf:Description rdf:about='' xmlns:t='http://ns.adobe.com/tiff/1.0/' xmlns:exif="http://ns.adobe.com/exif/1.0/"
 xmlns:xmp='http://ns.adobe.com/xap/1.0/' xmlns:G='http://ns.google.com/photos/1.0/camera/' G:MotionPhoto="1"
 xmlns:xmpGImg='http://ns.adobe.com/xap/1.0/g/img/' t:Orientation="6" t:ImageWidth='20' t:ImageLength = "12"
 t:XResolution="100/1" t:YResolution="50/1" xmp:Label="Gr\xc3\xbcn &amp; blau">
<exif:PixelXDimension>20</exif:PixelXDimension><exif:PixelYDimension>12</exif:PixelYDimension>
<xmp:Thumbnails><rdf:Alt><rdf:li xmpGImg:image="AAAA"/></rdf:Alt></xmp:Thumbnails>
</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end='w'?>"""


def tags(path, *groups):
    (found,) = json.loads(exiftool("-j", "-n", "-a", "-G0", *(f"-{group}" for group in groups), path))
    return {key: value for key, value in found.items() if key != "SourceFile"}


def described(name, *words):
    Image.fromarray(noise(12, 20, 3)).save(name)
    Path("packet.xmp").write_bytes(XMP)
    exiftool("-overwrite_original", "-xmp<=packet.xmp", *words, name)


def canon_exif(order):
    """A camera's layout: the maker note points to its values from the start of the block, and a thumbnail is last."""

    def directory(*entries, following=0):
        body = b"".join(struct.pack(f"{order}HHII", *entry) for entry in entries)
        return struct.pack(f"{order}H", len(entries)) + body + struct.pack(f"{order}I", following)

    Image.new("L", (8, 8), 77).save(thumbnail := io.BytesIO(), "JPEG")
    first = [(256, 4, 1, 20), (271, 2, 6, 100), (274, 4, 1, 6), (282, 5, 1, 108), (283, 5, 1, 108), (0x8769, 4, 1, 120)]
    parts = {
        0: (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(f"{order}I", 8),
        8: directory(*first, following=300),
        100: b"Canon\0",
        108: struct.pack(f"{order}II", 75, 1),
        120: directory((0x927C, 7, 70, 200), (0xA002, 4, 1, 20)),
        200: directory((6, 2, 14, 230), (9, 2, 13, 250)),
        230: b"Canon EOS 40D\0",
        250: b"Ada Lovelace\0",
        300: directory((0x201, 4, 1, 330), (0x202, 4, 1, len(thumbnail.getvalue()))),
        330: thumbnail.getvalue(),
    }
    block = b""
    for place, part in parts.items():
        block = block.ljust(place, b"\0") + part
    return b"Exif\0\0" + block, thumbnail.getvalue()


@pytest.mark.parametrize(
    ("order", "target", "words"),
    [
        ("<", "out.jpg", ("scale",)),
        (">", "out.png", ("scale", "--pixel-size", "0.65um", "--no-scale-bar")),
        (">", "out.webp", ("decimate",)),
        ("<", "out.jpg", ("swirl",)),
    ],
)
def test_a_maker_note_stays_whole(edge, order, target, words):
    exif, thumbnail = canon_exif(order)
    Image.fromarray(noise(12, 20, 3)).save("in.jpg", exif=exif)
    assert edge(*words, "in.jpg", target) == ""
    expected = {"MakerNotes:CanonImageType": "Canon EOS 40D", "MakerNotes:OwnerName": "Ada Lovelace"}
    assert tags("in.jpg", "MakerNotes:all") == tags(target, "MakerNotes:all") == expected
    assert tags(target, "EXIF:ImageWidth", "ExifImageWidth", "Orientation", "ThumbnailImage", "Warning") == {}
    assert thumbnail not in Path(target).read_bytes()


def test_a_thumbnail_in_the_middle_is_wiped_and_the_resolution_follows(edge):
    exif, thumbnail = canon_exif("<")
    Image.fromarray(noise(12, 20, 3)).save("in.jpg", exif=exif + b"more of the camera's")
    edge("scale", "in.jpg", "out.jpg", "--scale", "2x3")
    assert thumbnail not in Path("out.jpg").read_bytes()
    assert tags("out.jpg", "EXIF:?Resolution") == {"EXIF:XResolution": 150, "EXIF:YResolution": 225}


def test_damaged_exif_never_stops_a_job(edge):
    exif, random = np.frombuffer(canon_exif(">")[0], np.uint8), np.random.default_rng(3)
    for _ in range(40):
        spoiled = exif[: random.integers(20, 2 * len(exif))].copy()
        spoiled[random.integers(6, min(len(spoiled), 170), 4)] = random.integers(0, 256, 4)
        write_png("in.png", noise(4, 6), 8, 0, after=[(b"eXIf", spoiled[6:].tobytes())])
        edge("scale", "in.png", "out.jpg", "--pixel-size", "0.3um", "--no-scale-bar")
        assert sorted(Image.open("out.jpg").size) == [8, 12]


@pytest.mark.parametrize(
    ("source", "target"),
    [("jpg", "jpg"), ("jpg", "png"), ("jpg", "tif"), ("png", "jpg"), ("tif", "jpg"), ("webp", "webp")],
)
def test_xmp_and_iptc_are_kept_and_made_true(edge, source, target):
    iptc = {"IPTC:By-line": "Ada", "IPTC:Keywords": "wren"} if source != "webp" else {}
    words = [f"-{key}={value}" for key, value in (iptc | {"EXIF:XResolution": 100, "EXIF:YResolution": 50}).items()]
    described(f"in.{source}", "-EXIF:Orientation#=6", "-EXIF:Artist=Ada L", *words)
    assert edge("scale", f"in.{source}", f"out.{target}", "--scale", "2x3") == ""
    assert tags(f"out.{target}", "XMP:all") == {
        "XMP:Orientation": 1,
        "XMP:ImageWidth": 24,
        "XMP:ImageHeight": 60,
        "XMP:ExifImageWidth": 24,
        "XMP:ExifImageHeight": 60,
        "XMP:XResolution": 100,
        "XMP:YResolution": 300,
        "XMP:Label": "Grün & blau",
    }
    assert tags(f"out.{target}", "By-line", "Keywords", "Artist") == iptc | {"EXIF:Artist": "Ada L"}


def test_an_orientation_in_xmp_alone_is_applied_once(edge):
    described("in.png")
    edge("scale", "in.png", "once.jpg", *UNCHANGED)
    edge("scale", "once.jpg", "twice.png", *UNCHANGED)
    assert Image.open("once.jpg").size == Image.open("twice.png").size == (12, 20)


def test_xmp_through_the_library_a_folder_and_a_pipe(edge):
    Path("in").mkdir()
    described("in/a.jpg")
    with library.open("in/a.jpg") as source, library.create("made.jpg", like=source) as output:
        output.write(library.View(scale=2)(source.read()))
    edge("scale", "in", "out")
    run_edge("scale", "-", "piped.jpg", stdin=Path("in/a.jpg").read_bytes())
    for name in ("made.jpg", "out/a.jpg", "piped.jpg"):
        assert tags(name, "XMP:ImageWidth", "Label") == {"XMP:ImageWidth": 24, "XMP:Label": "Grün & blau"}


def test_what_a_format_cannot_hold_is_named(edge):
    described("in.jpg", "-IPTC:By-line=Ada", "-EXIF:ISO=200")
    assert "cannot hold the input's IPTC data," in edge("scale", "in.jpg", "out.webp")
    assert "of the EXIF data it holds only" in edge("scale", "in.jpg", "out.tif")
    for name in ("out.bmp", "out.mp4"):
        assert "EXIF data or XMP or IPTC data" in edge("scale", "in.jpg", name)
    long = XMP.replace(b"blau", b"blau" * 20_000)
    write_png("long.png", noise(4, 6), 8, 0, after=[(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + long)])
    assert "cannot hold the input's XMP" in edge("scale", "long.png", "out.jpg")


def test_a_tiffs_exif_and_position_reach_a_jpeg(edge):
    Image.new("L", (6, 4)).save("in.tif")
    exiftool("-overwrite_original", "-EXIF:ISO=200", "-GPSLatitude=51.5", "-EXIF:Copyright=© Ada", "in.tif")
    edge("scale", "in.tif", "out.jpg")
    expected = {"EXIF:ISO": 200, "EXIF:GPSLatitude": 51.5, "EXIF:Copyright": "© Ada"}
    assert tags("out.jpg", "ISO", "EXIF:GPSLatitude", "Copyright") == expected


def test_text_is_kept(edge):
    text = [(b"tEXt", b"Author\0Zo\xeb"), (b"tEXt", b"Comment\0a wren"), (b"tEXt", b"exif:PixelXDimension\x006")]
    write_png("in.png", noise(4, 6), 8, 0, before=text[:1], after=text[1:])
    assert edge("scale", "in.png", "out.png") == ""
    assert Image.open("out.png").text == {"Author": "Zoë", "Comment": "a wren"}
    assert "cannot hold the input's text" in edge("scale", "in.png", "out.jpg")
    edge("scale", "out.jpg", "out.gif")
    assert Image.open("out.jpg").info["comment"] == Image.open("out.gif").info["comment"] == b"a wren"


def test_a_folder_of_mixed_colour_profiles_is_pointed_out(edge):
    Path("in").mkdir()
    Image.new("RGB", (4, 4)).save("in/1.png")
    Image.new("RGB", (4, 4)).save("in/2.png", icc_profile=bytes(16) + b"RGB " + bytes(108))
    assert "differ in colour profile" in edge("scale", "in", "out.tif")
