"""Draws a user's text in any script, with the system's fonts where the marks' own letters do not reach."""

import functools
import itertools
import logging
import math
import re
import subprocess
import unicodedata
from typing import NamedTuple

import numpy as np
from PIL import Image as Pillow
from PIL import ImageDraw, ImageFont, features

from edge.core.types import Image
from edge.frames.drawing import text_mask, text_width

log = logging.getLogger(__name__)

_BUILT_IN = re.compile("[ -~°µ]*")
_NO_FONT_HAS = "\U0010ffff"
# As shares of a line's height, which leave room for accents on capitals.
_EM, _BASELINE = 0.8, 0.78
_TRIAL_HEIGHT, _SEARCH_SECONDS = 24, 5


class _Face(NamedTuple):
    file: str
    number: int = 0
    """Within a file that holds several."""


_USUAL = _Face("DejaVuSans.ttf")


class Lettering:
    """One text, in lines of any height."""

    def __init__(self, text: str) -> None:
        """A character that no font has is spelled out by its code, with a warning."""
        text = unicodedata.normalize("NFC", text)
        self._faces = {} if _BUILT_IN.fullmatch(text) else _faces_for(text)
        lacking = {each for each in text if each not in self._faces and not _BUILT_IN.fullmatch(each)}
        spelled = {each: "" if _is_invisible(each) else f"[U+{ord(each):04X}]" for each in lacking}
        self.text = text.translate(str.maketrans(spelled))
        if codes := sorted(filter(None, spelled.values())):
            log.warning("no font has %s of the caption: install one, such as fonts-noto", ", ".join(codes))
        if any(map(_needs_shaping, self.text)) and not features.check("raqm"):
            log.warning("the caption's letters are not joined or put in order: install libfribidi0")
        if _BUILT_IN.fullmatch(self.text):
            self._faces = {}

    def width(self, line: str, height: int) -> int:
        if not self._faces:
            return text_width(line, height)
        return math.ceil(sum(font.getlength(part) for font, part in self._runs(line, height))) + 1

    def wrapped(self, width: int, height: int) -> list[str]:
        """Broken at spaces, or within a word that is longer than a line."""
        lines = [""]
        for word in re.findall(r"[^ ]+ *", self.text):
            parts = [word] if self.width(word.rstrip(), height) <= width else word
            for part in parts:
                is_accent = unicodedata.category(part[0]).startswith("M")
                if lines[-1] and not is_accent and self.width((lines[-1] + part).rstrip(), height) > width:
                    lines.append("")
                lines[-1] += part
        return [line.rstrip() for line in lines]

    def mask(self, line: str, height: int) -> Image:
        """How much of each pixel the letters cover, from 0 to 255."""
        if not self._faces:
            return text_mask(line, height)
        picture, left = Pillow.new("L", (self.width(line, height), height)), 0.0
        for font, part in self._runs(line, height):
            ImageDraw.Draw(picture).text((round(left), round(_BASELINE * height)), part, 255, font, anchor="ls")
            left += font.getlength(part)
        return np.asarray(picture)

    def _runs(self, line: str, height: int) -> list[tuple[ImageFont.FreeTypeFont, str]]:
        plain = self._faces.get("A") or next(iter(self._faces.values()))
        runs = itertools.groupby(line, lambda each: self._faces.get(each, plain))
        return [(_font(face, height), "".join(letters)) for face, letters in runs]


def _faces_for(text: str) -> dict[str, _Face]:
    """One for all if it can be, since letters are joined and ordered only within a run of one font."""
    letters, faces = dict.fromkeys("A" + text), [_USUAL]
    for letter in letters:
        if not any(_has(face, letter) for face in faces) and (found := _search(letter)):
            faces.append(found)
    covered = {face: [each for each in letters if _has(face, each)] for face in faces}
    faces.sort(key=lambda each: -len(covered[each]))
    return {letter: face for face in reversed(faces) for letter in covered[face]}


@functools.lru_cache(maxsize=1024)
def _search(letter: str) -> _Face | None:
    command = ["fc-match", "--format", "%{index} %{file}", f"sans-serif:scalable=true:charset={ord(letter):x}"]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, timeout=_SEARCH_SECONDS, check=True).stdout
        number, _, file = answer.partition(" ")
        face = _Face(file, int(number))
    except (OSError, ValueError, subprocess.SubprocessError):
        return None
    return face if _has(face, letter) else None


def _has(face: _Face, letter: str) -> bool:
    """Pillow does not say, but draws whatever a font lacks as one and the same sign."""
    try:
        font = _font(face, _TRIAL_HEIGHT, ImageFont.Layout.BASIC)
    except (OSError, ImportError):  # There is no such font, or no FreeType.
        return False
    mask, lacking = ((font.getlength(each), bytes(font.getmask(each))) for each in (letter, _NO_FONT_HAS))
    return letter == " " or mask != lacking


@functools.lru_cache(maxsize=32)
def _font(face: _Face, height: int, layout: "ImageFont.Layout | None" = None) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(face.file, round(_EM * height), face.number, layout_engine=layout)


def _is_invisible(letter: str) -> bool:
    return unicodedata.category(letter) == "Cf" or "VARIATION SELECTOR" in unicodedata.name(letter, "")


def _needs_shaping(letter: str) -> bool:
    return unicodedata.bidirectional(letter) in ("R", "AL") or unicodedata.category(letter) == "Mc"
