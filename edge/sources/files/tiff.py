"""TIFF files: their pages in any layout, and the stacks that microscopes make of them."""

import contextlib
import io
import itertools
import logging
import os
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import tifffile
from tifffile import FILETYPE, PHOTOMETRIC

from edge.core.types import Size
from edge.formats.description import is_recorded, stated_time_ns
from edge.frames.density import Stretch, with_density
from edge.frames.frame import Frame
from edge.frames.tags import SECOND_NS, note
from edge.sources.files import metadata, tiff_pixels
from edge.sources.files.base import FileSource, Input, frame_time_ns
from edge.sources.files.orientation import Orientation
from edge.sources.files.pixels import decoding
from edge.sources.files.rates import measured_rate
from edge.sources.files.signatures import CAMERA_RAW
from edge.sources.files.tiff_stacks import StackPlane, read_planes

_PAGE_RATE = Fraction(10)
_RECORDING_CLOCK = Fraction(1, 90_000)
# Kodak's, Sony's, Samsung's, Nikon's and Pentax's.
_RAW_COMPRESSIONS = (262, 65000, 32767, 32769, 32770, 32772, 34713, 65535)

# It would log damage and read on. What matters of that is checked here, and refused.
logging.getLogger("tifffile").setLevel(logging.CRITICAL)


class TiffSource(FileSource):
    is_picture = is_paged = True
    frame_count: int

    def __init__(self, stream: Input, rate: Fraction | None = None) -> None:
        super().__init__(stream.label)
        self._file = io.BufferedReader(stream)
        with decoding(self.name):
            # The other files of an OME set are not the input, and are left unopened.
            tiff = tifffile.TiffFile(self._file, name="input.tif", _multifile=False)
            self._planes, stacks = read_planes(tiff, self._pictures(tiff), self.name)
            self.frame_count = sum(tiff_pixels.frame_count(plane.page) for plane in self._planes)
            first = self._planes[0].page
            self.size = self._upright_size(first)
            profile = first.tags.valueof("InterColorProfile")
            usable = isinstance(profile, bytes) and first.photometric not in tiff_pixels.CONVERTED
            turn = Stretch(transposed=_orientation(first).transposed)
            tags = metadata.upright_metadata(metadata.tiff_metadata(first, self._file, self.name), turn, self.name)
            self.tags = replace(tags, icc_profile=profile if usable else None, stacks=stacks, plays=1)
        self._times = _stated_times(self._planes) if not rate and self.frame_count == len(self._planes) else []
        if self._times:  # A recording, whose pages are the frames of a video.
            self.is_paged = False
            self.rate = measured_rate([Fraction(each, SECOND_NS) for each in self._times]) or _PAGE_RATE
            self.tags = replace(self.tags, time_base=_RECORDING_CLOCK)
        elif self.frame_count > 1:
            self.rate = rate or _PAGE_RATE

    def close(self) -> None:
        super().close()
        self._file.close()

    def _pictures(self, tiff: Any) -> list[Any]:
        """The pages, less any thumbnails and masks."""
        if len(tiff.pages) and is_recorded(tiff.pages.get(0).description):
            return self._finished_pages(tiff)
        pages = [tiff.pages.get(index) for index in range(len(tiff.pages))]
        if not pages:
            raise self._refusal("its header is truncated or damaged")
        if any(_is_raw(page) or any(map(_is_raw, page.pages or ())) for page in pages):
            raise self._refusal(CAMERA_RAW)
        if self._promises_more(tiff):
            raise self._refusal(f"truncated or damaged after page {len(pages)}")
        pictures = [page for page in pages if not page.subfiletype & (FILETYPE.REDUCEDIMAGE | FILETYPE.MASK)]
        if not pictures:
            raise self._refusal("only a thumbnail can be read, as in a camera raw file; develop it first")
        if len(pictures) < len(pages):
            note(self.name, "its thumbnails, reduced copies and masks are left out")
        return pictures

    def _finished_pages(self, tiff: Any) -> list[Any]:
        """A recording that was killed, or lost power, ends in the middle of a page. The rest is worth having."""
        pages = []
        with contextlib.suppress(tifffile.TiffFileError):
            for page in map(tiff.pages.get, range(len(tiff.pages))):
                if (
                    not is_recorded(page.description)
                    or page.dataoffsets[-1] + page.databytecounts[-1] > tiff.filehandle.size
                ):
                    break
                pages.append(page)
        if not pages:
            raise self._nothing_whole()
        if len(pages) < len(tiff.pages) or self._promises_more(tiff):
            note(self.name, "it is still being recorded, or was cut short, so its unfinished last frame is left out")
        return pages

    def _promises_more(self, tiff: Any) -> bool:
        return any(os.pread(self._file.fileno(), tiff.tiff.offsetsize, tiff.pages.next_page_offset))

    def _upright_size(self, page: Any) -> Size:
        if min(page.shaped) < 1:
            raise self._refusal("its header is damaged: a page has no pixels")
        return _orientation(page).size(self._checked((page.imagewidth, page.imagelength)))

    def _decode(self) -> Generator[Frame, None, None]:
        index = 0
        for plane in self._planes:
            for frame in self._frames_of(plane):
                time_ns = self._times[index] if self._times else frame_time_ns(index, self.rate or _PAGE_RATE)
                yield replace(frame, timestamp_ns=time_ns)
                index += 1

    def _frames_of(self, plane: StackPlane) -> list[Frame]:
        with decoding(self.name):
            self._upright_size(plane.page)
            turn = _orientation(plane.page)
            density = plane.density and plane.density.stretched(Stretch(transposed=turn.transposed))
            if tiff_pixels.is_obsolete(plane.page):
                frames = [Frame.from_array(tiff_pixels.read_obsolete(self._file, plane.page))]
            else:
                images = tiff_pixels.read(plane.page, plane.offset, self.name)
                frames = [turn.apply(Frame.from_array(image)) for image in images]
            return [with_density(frame, density) for frame in frames]


def _stated_times(planes: list[StackPlane]) -> list[int]:
    """Of all the pages, or of none."""
    stated = (stated_time_ns(getattr(plane.page, "description", "")) for plane in planes)
    times = [time for time in stated if time is not None]
    return times if len(times) == len(planes) > 1 and all(a < b for a, b in itertools.pairwise(times)) else []


def _orientation(page: Any) -> Orientation:
    return Orientation.from_exif(page.tags.valueof("Orientation"))


def _is_raw(page: Any) -> bool:
    has_raw_colors = page.photometric in (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
    return "DNGVersion" in page.tags or has_raw_colors or page.compression in _RAW_COMPRESSIONS
