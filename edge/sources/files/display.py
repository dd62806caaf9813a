"""What a decoded stream says about how it is to be shown."""

import struct
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from av.sidedata.sidedata import Type as SideData

from edge.core.types import Size
from edge.formats.avframes import from_av
from edge.frames.formats import Siting
from edge.frames.frame import Frame
from edge.frames.tags import Tags
from edge.sources.files.orientation import Orientation

_CENTRED_CODECS = ("mjpeg", "mpeg1video", "h261", "h263", "theora", "webp")
_RGB_MATRIX = 0


@dataclass(frozen=True)
class DisplayInfo:
    """Taken from a decoded picture, since only there are rotation and colour tags certain."""

    size: Size
    tags: Tags
    orientation: Orientation
    siting: Siting

    @classmethod
    def of(cls, picture: Any, context: Any, aspect: Fraction | None = None) -> "DisplayInfo":
        orientation = Orientation()
        if (matrix := picture.side_data.get(SideData.DISPLAYMATRIX)) is not None:
            orientation = Orientation.from_matrix(*struct.unpack_from("2i4x2i", matrix))
        aspect = aspect or context.sample_aspect_ratio or Fraction(1)
        profile = picture.side_data.get(SideData.ICC_PROFILE)
        tags = Tags(
            pixel_aspect=1 / aspect if orientation.transposed else aspect,
            icc_profile=None if profile is None else bytes(profile),
            primaries=context.color_primaries,
            transfer=context.color_trc,
            matrix=None if picture.colorspace == _RGB_MATRIX else int(picture.colorspace),
        )
        # PyAV does not pass on the chroma siting, so it is taken to be the codec's usual one.
        siting = Siting.CENTER if context.name in _CENTRED_CODECS else Siting.LEFT
        return cls(orientation.size((picture.width, picture.height)), tags, orientation, siting)

    def upright(self, picture: Any) -> Frame:
        return self.orientation.apply(from_av(picture, self.siting))
