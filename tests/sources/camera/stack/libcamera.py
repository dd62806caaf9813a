"""The little of libcamera's Python interface that goes with the fake picamera2."""

from dataclasses import dataclass
from enum import Enum


@dataclass
class ColorSpace:
    YcbcrEncoding = Enum("YcbcrEncoding", "Null Rec601 Rec709 Rec2020")
    Range = Enum("Range", "Full Limited")

    ycbcrEncoding: YcbcrEncoding
    range: Range

    @classmethod
    def Sycc(cls):
        return cls(cls.YcbcrEncoding.Rec601, cls.Range.Full)

    @classmethod
    def Rec709(cls):
        return cls(cls.YcbcrEncoding.Rec709, cls.Range.Limited)
