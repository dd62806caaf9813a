"""FFmpeg's hqdn3d denoiser, through the command: PyAV's own build leaves it out."""

import subprocess
from collections.abc import Sequence

import numpy as np

from edge.core.types import Image

_EXACTLY = "scale=flags=accurate_rnd+full_chroma_int"


def ffmpeg(frames: Sequence[Image], filters: str, *output: str) -> bytes:
    """Grey frames go in as YUV420, since hqdn3d does not take grey."""
    height, width = frames[0].shape[:2]
    is_grey = frames[0].ndim == 2
    chroma = b"\x80" * (2 * ((width + 1) // 2) * ((height + 1) // 2) * is_grey)
    source = ["-f", "rawvideo", "-pix_fmt", "yuvj420p" if is_grey else "rgb24", "-s", f"{width}x{height}", "-i", "-"]
    command = ["ffmpeg", "-v", "error", "-filter_threads", "1", *source, "-vf", filters, *output, "-"]
    return subprocess.check_output(command, input=b"".join(frame.tobytes() + chroma for frame in frames))


def hqdn3d(frames: Sequence[Image], settings: Sequence[tuple[float, float]]) -> Sequence[Sequence[Image]]:
    """Grey or RGB frames, denoised with each pair of spatial and temporal strengths. Colour is denoised as YUV444."""
    inputs, outputs = ([f"[{side}{index}]" for index in range(len(settings))] for side in "ab")
    ending = "extractplanes=y" if frames[0].ndim == 2 else f"{_EXACTLY},format=rgb24"
    branches = (
        f"{source}hqdn3d=luma_spatial={spatial}:luma_tmp={temporal},{ending}{sink}"
        for source, sink, (spatial, temporal) in zip(inputs, outputs, settings, strict=True)
    )
    beginning = "" if frames[0].ndim == 2 else f"{_EXACTLY},format=yuvj444p,"
    graph = [
        f"{beginning}split={len(settings)}{''.join(inputs)}",
        *branches,
        f"{''.join(outputs)}vstack={len(settings)}",
    ]
    stacked = np.frombuffer(ffmpeg(frames, ";".join(graph), "-f", "rawvideo"), np.uint8)
    return list(stacked.reshape(len(frames), len(settings), *frames[0].shape).swapaxes(0, 1))
