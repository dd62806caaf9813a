"""The first bytes by which kinds of file are known."""

import re

PICTURE_SIGNATURE = re.compile(
    rb"\xff\xd8\xff|\x89PNG|II[*+]\0|MM\0[*+]|BM.{12}[\x0c(48@l|]\0|RIFF....WEBP|GIF8[79]a|P[1-6][\s#]", re.DOTALL
)
JPEG_SIGNATURE = b"\xff\xd8\xff"
# Other pictures that programs send down a pipe one after another, perhaps for ever.
STREAM_SIGNATURE = re.compile(rb"\x89PNG|P[56]")
# What is not bare MJPEG, though it may hold JPEGs. The last two, MPEG-TS and H.264 or HEVC, may be joined midway.
OTHER_STREAM_SIGNATURE = re.compile(
    rb"\A(RIFF|\x1a\x45\xdf\xa3|....(ftyp|moov|mdat|wide)|FLV|OggS|nut/|DKIF|ID3|%PDF|PK\x03|\0\0\0?\x01[^\0\xff])"
    rb"|(G.{187}){8}G|\0\0\0\x01(\x40\x01\x0c|[\x27\x67][\x42\x4d\x64])",
    re.DOTALL,
)
# FFmpeg would take one tile or the thumbnail of these for the picture.
HEIF_SIGNATURE = re.compile(rb"....ftyp(hei[cxms]|mif[12]|avif)", re.DOTALL)
TIFF_SIGNATURE = re.compile(rb"II[*+]\0|MM\0[*+]")
# Canon's three, Olympus, Panasonic, Fujifilm, Minolta, Sigma, Phase One and ARRI. The rest are known by their tags.
CAMERA_RAW_SIGNATURE = re.compile(
    rb"II\*\0....CR\x02|....ftypcrx |II....HEAPCCDR|IIR[OS]|MMOR|IIU\0|FUJIFILM|\0MRM|FOVb|II\*\0....IIII|ARRI\x12",
    re.DOTALL,
)
# FFmpeg would stretch each one's values from black to white.
FITS_SIGNATURE = b"SIMPLE  ="
FITS = "FITS pictures are not read; export it as a TIFF of 16 bits or floats"
CAMERA_RAW = "camera raw files are not read; develop it first, into TIFF, PNG or JPEG"
