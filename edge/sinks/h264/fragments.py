"""Live MP4, with a fragment for each frame (ISO/IEC 14496-12).

FFmpeg's muxer holds a frame until the next has told its duration, and PyAV cannot make it let go.
"""

import struct

from edge.sinks.h264.packets import MATRIX, PRIMARIES, TICKS_A_SECOND, TRANSFER, Packet, Track, ticks

_TRACK_ID = 1
_UNTURNED = struct.pack(">9I", 1 << 16, 0, 0, 0, 1 << 16, 0, 0, 0, 1 << 30)
_UNDETERMINED_LANGUAGE = 0x55C4
_ENABLED_AND_SHOWN, _IN_THIS_FILE, _OFFSETS_FROM_FRAGMENT = 0x3, 0x1, 0x20000
_HAS_OFFSET_DURATION_SIZE_AND_FLAGS = 0x701
_KEY_FRAME, _DEPENDENT_FRAME = 0x2000000, 0x1010000
_FRAGMENT_HEAD_BYTES = 108
_SHORTEST, _LONGEST = TICKS_A_SECOND // 1000, 2**31 - 1


class Fragments:
    """One player's stream.

    A browser drops all that follows a gap, up to the next key frame. So each frame begins where the last one ended,
    and ends at its own capture time. Frames from before the stream began pass in a millisecond each.
    """

    def __init__(self, track: Track, newest_ns: int, earlier_frames: int = 0) -> None:
        """`earlier_frames` lead up to the one that was captured at `newest_ns`."""
        self._least = round(TICKS_A_SECOND / track.rate)  # Programs take the rate from the first frame's duration.
        lead_in = (self._least + earlier_frames * _SHORTEST) / TICKS_A_SECOND
        self.origin_ns = newest_ns - round(lead_in * 1e9)
        """The capture time that the stream's times count from."""
        self._count = self._end = 0
        self._track, self._has_changed = track, False

    def wrap(self, packet: Packet) -> bytes:
        """Another track must begin with a key frame.

        A browser learns of it from a new initialisation segment. FFmpeg skips those, and reads it from the key frames.
        """
        track, setup = packet.track, b""
        if track != self._track:
            self._track, self._has_changed, setup = track, True, header(track)
        if packet.is_key and self._has_changed:
            packet = packet.with_parameters()
        return setup + self._fragment(packet)

    def _fragment(self, packet: Packet) -> bytes:
        start, self._count = self._end, self._count + 1
        duration = min(max(ticks(packet.timestamp_ns - self.origin_ns) - start, self._least), _LONGEST)
        self._end, self._least = start + duration, _SHORTEST
        sample = duration, len(packet.data), _KEY_FRAME if packet.is_key else _DEPENDENT_FRAME
        run = _box(
            b"traf",
            _fields(b"tfhd", "I", _TRACK_ID, flags=_OFFSETS_FROM_FRAGMENT),
            _fields(b"tfdt", "Q", start, version=1),
            _fields(b"trun", "5I", 1, _FRAGMENT_HEAD_BYTES, *sample, flags=_HAS_OFFSET_DURATION_SIZE_AND_FLAGS),
        )
        return _box(b"moof", _fields(b"mfhd", "I", self._count % 2**32), run) + _box(b"mdat", packet.data)


def header(track: Track) -> bytes:
    """The initialisation segment. It states no duration, from which a browser knows not to wait for more frames."""
    width, height = track.size
    tables = [_fields(kind, "I", 0) for kind in (b"stts", b"stsc", b"stco")]
    samples = _box(b"stbl", _fields(b"stsd", "I", 1, then=_description(track)), *tables, _fields(b"stsz", "8x"))
    place = _box(b"dinf", _fields(b"dref", "I", 1, then=_fields(b"url ", "", flags=_IN_THIS_FILE)))
    media = _box(
        b"mdia",
        _fields(b"mdhd", "8xI4xH2x", TICKS_A_SECOND, _UNDETERMINED_LANGUAGE),
        _fields(b"hdlr", "4x4s12x5s", b"vide", b"edge"),
        _box(b"minf", _fields(b"vmhd", "8x", flags=1), place, samples),
    )
    shape = _fields(b"tkhd", "8xI24x36sH2xH2x", _TRACK_ID, _UNTURNED, width, height, flags=_ENABLED_AND_SHOWN)
    movie = _box(
        b"moov",
        _fields(b"mvhd", "8xI4xIH10x36s24xI", TICKS_A_SECOND, 1 << 16, 1 << 8, _UNTURNED, _TRACK_ID + 1),
        _box(b"trak", shape, media),
        _box(b"mvex", _fields(b"trex", "II12x", _TRACK_ID, 1)),
    )
    return _box(b"ftyp", b"iso5", bytes(4), b"iso5iso6mp41") + movie


def _description(track: Track) -> bytes:
    sequence, picture = track.sequence_parameters, track.picture_parameters
    # Lengths of four bytes, and one parameter set of each kind.
    setup = b"\x01", sequence[1:4], b"\xff\xe1", len(sequence).to_bytes(2), sequence
    setup_box = _box(b"avcC", *setup, b"\x01", len(picture).to_bytes(2), picture)
    # The hardware writes no colours into the video itself. The last byte says limited range.
    colors = _box(b"colr", b"nclx", struct.pack(">3Hx", PRIMARIES, TRANSFER, MATRIX))
    dots_an_inch, depth = 72 << 16, 24
    picture_fields = struct.pack(">6xH16xHHII4xH32xHh", 1, *track.size, dots_an_inch, dots_an_inch, 1, depth, -1)
    return _box(b"avc1", picture_fields, setup_box, colors)


def _box(kind: bytes, *contents: bytes) -> bytes:
    return b"".join([(8 + sum(map(len, contents))).to_bytes(4), kind, *contents])


def _fields(kind: bytes, layout: str, *values: object, version: int = 0, flags: int = 0, then: bytes = b"") -> bytes:
    """A box that begins with a version and flags."""
    return _box(kind, struct.pack(f">I{layout}", version << 24 | flags, *values), then)
