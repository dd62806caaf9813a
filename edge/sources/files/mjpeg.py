"""Tells MJPEG from a photograph, and from a container that holds JPEGs."""

import contextlib
import io
import itertools
import re

from edge.frames.tags import note
from edge.sources.files.base import CHUNK_BYTES, Input
from edge.sources.files.jpegs import START, split_jpegs
from edge.sources.files.signatures import OTHER_STREAM_SIGNATURE

_MULTIPART = re.compile(rb"\s*(--|content-type:|HTTP/1).{0,2000}?image/jpe?g", re.DOTALL | re.IGNORECASE)
_LONGEST_LEAD = 1 << 20
_LONGEST_SIGNATURE = 2048
_MOST_READS = 1024
_PICTURES_COMPARED = 4
_LIVE_WAIT_SECONDS = 0.5


def is_mjpeg(stream: Input, *, live: bool) -> bool:
    """For input that starts as a JPEG does: whether it is video, and not one photograph with what is attached to it."""
    with stream.looking_ahead():
        is_pipe, wait, stalled = stream.length is None, False, False

        def read(count: int) -> bytes:
            nonlocal stalled
            stalled = stalled or (wait and stream.is_quiet(_LIVE_WAIT_SECONDS))
            return b"" if stalled else stream.read(count)

        jpegs = split_jpegs(read)
        if (first := next(jpegs, None)) is None:
            return False
        # A pipe's next frame may be long in coming.
        if is_pipe and not (first.may_be_photograph and (first.data or not live)):
            return True
        wait, attached = live and is_pipe, False
        for later in itertools.islice(jpegs, _PICTURES_COMPARED):
            if first.is_followed_by(later):
                return True
            attached = attached or bool(later.data)
        if attached:
            note(stream.label, "only its main picture is used, not the others that are attached to it")
        return stalled


def leads_to_mjpeg(stream: Input) -> bool:
    """For input of no known start: whether it is MJPEG behind a multipart header, or joined in mid-frame."""
    with stream.looking_ahead():
        lead, searched = b"", 0
        while not (start := START.search(lead, searched)) and not OTHER_STREAM_SIGNATURE.search(lead, searched):
            if len(lead) > _LONGEST_LEAD or not (more := stream.read(CHUNK_BYTES)):
                return False
            lead, searched = lead + more, max(len(lead) - _LONGEST_SIGNATURE, 0)
    if not start or OTHER_STREAM_SIGNATURE.search(lead[: start.start()]):
        return False
    if _MULTIPART.match(lead):
        return True
    with stream.looking_ahead():
        chunks = itertools.islice(iter(lambda: stream.read(CHUNK_BYTES), b""), _MOST_READS)
        sizes = list(itertools.islice((each.size for each in split_jpegs(lambda _: next(chunks, b"")) if each.data), 2))
    return len(sizes) == 2 and sizes[0] == sizes[1] and not _is_container(lead)


def _is_container(lead: bytes) -> bool:
    import av

    from edge.formats.avinput import open_input

    options = {"protocol_whitelist": "none"}
    with contextlib.suppress(av.FFmpegError), open_input(io.BytesIO(lead), options) as container:
        return bool(container.streams.video) and container.format.name not in ("mjpeg", "mpjpeg", "jpeg_pipe")
    return False
