"""The first bytes by which kinds of file are known."""

import re

PICTURE_SIGNATURE = re.compile(
    rb"\xff\xd8\xff|\x89PNG|II[*+]\0|MM\0[*+]|BM.{12}[\x0c(48@l|]\0|RIFF....WEBP|GIF8[79]a|P[1-6][\s#]", re.DOTALL
)
# Pictures that programs send down a pipe one after another, perhaps for ever. A JPEG with EXIF is a photograph.
STREAM_SIGNATURE = re.compile(rb"\xff\xd8(?!.*Exif)|\x89PNG|P[56]", re.DOTALL)
# FFmpeg would take one tile or the thumbnail of these for the picture.
HEIF_SIGNATURE = re.compile(rb"....ftyp(hei[cxms]|mif[12]|avif)", re.DOTALL)
TIFF_SIGNATURE = re.compile(rb"II[*+]\0|MM\0[*+]")
# Canon's three, Olympus, Panasonic, Fujifilm, Minolta, Sigma, Phase One and ARRI. The rest are known by their tags.
CAMERA_RAW_SIGNATURE = re.compile(
    rb"II\*\0....CR\x02|....ftypcrx |II....HEAPCCDR|IIR[OS]|MMOR|IIU\0|FUJIFILM|\0MRM|FOVb|II\*\0....IIII|ARRI\x12",
    re.DOTALL,
)
CAMERA_RAW = "camera raw files are not read; develop it first, into TIFF, PNG or JPEG"
