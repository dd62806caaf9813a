"""FFmpeg's hqdn3d denoiser, through the command: PyAV's own build leaves it out."""

import subprocess
from collections.abc import Sequence

import numpy as np

from edge.core.types import Image


def ffmpeg(frames: Sequence[Image], filters: str, *output: str) -> bytes:
    """Grey frames go in as YUV420, since hqdn3d does not take grey."""
    height, width = frames[0].shape
    chroma = b"\x80" * (2 * ((width + 1) // 2) * ((height + 1) // 2))
    source = ["-f", "rawvideo", "-pix_fmt", "yuvj420p", "-s", f"{width}x{height}", "-i", "-"]
    command = ["ffmpeg", "-v", "error", "-filter_threads", "1", *source, "-vf", filters, *output, "-"]
    return subprocess.check_output(command, input=b"".join(frame.tobytes() + chroma for frame in frames))


def hqdn3d(frames: Sequence[Image], settings: Sequence[tuple[float, float]]) -> Sequence[Sequence[Image]]:
    """The frames, denoised with each pair of spatial and temporal strengths."""
    inputs, outputs = ([f"[{side}{index}]" for index in range(len(settings))] for side in "ab")
    branches = (
        f"{source}hqdn3d=luma_spatial={spatial}:luma_tmp={temporal},extractplanes=y{sink}"
        for source, sink, (spatial, temporal) in zip(inputs, outputs, settings, strict=True)
    )
    graph = [f"split={len(settings)}{''.join(inputs)}", *branches, f"{''.join(outputs)}vstack={len(settings)}"]
    stacked = np.frombuffer(ffmpeg(frames, ";".join(graph), "-f", "rawvideo"), np.uint8)
    return list(stacked.reshape(len(frames), len(settings), *frames[0].shape).swapaxes(0, 1))
