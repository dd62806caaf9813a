"""The bytes and the fidelity of /stream.mp4 beside those of /stream, for the same frames of real clips.

    python -m tools.benchmark.video_bytes CLIP... [--size 1920x1080] [--frames 300]

Each frame is scaled by sharp, written to a service as if from a camera at 30 frames a second, and read back from both
streams before the next is written. PSNR is of luma, against that frame, from the mean squared error over the clip.
"""

import argparse
import io
import itertools
import math
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

import av
import numpy as np
from PIL import Image

import edge
from edge.formats.avframes import from_av
from edge.frames.color import convert
from edge.frames.formats import Matrix, PixelFormat, Siting
from edge.frames.frame import Frame
from edge.jobs.analysis.report import table
from tools.benchmark.stream_clients import Arrival, jpeg_frames, mp4_frames

RATE = 30
MOST_SHARE = 0.15


class Cost(NamedTuple):
    megabits: float
    psnr: float


def as_from_a_camera(clip: str, size: str, count: int) -> Iterator[Frame]:
    view = edge.View(size=size, method="sharp")
    with edge.open(clip) as source:
        for frame in itertools.islice(source, count):
            yield view(convert(frame, PixelFormat.YUV420, bits=8, matrix=Matrix.BT601, full_range=True))


def exchange(frames: Iterator[Frame]) -> list[list[Arrival]]:
    """What each stream gives for the frames."""
    with edge.serve(port=0, fps=RATE) as service:
        streams: list[Iterator[Arrival]] = []
        received: list[list[Arrival]] = [[], []]
        for frame in frames:
            written = time.time()
            service.write(frame)
            if not streams:
                time.sleep(0.3)  # For this frame to replace the no-signal picture, which has another size.
                streams = [jpeg_frames(service.port, "/stream"), mp4_frames(service.port, "/stream.mp4")]
            for stream, arrivals in zip(streams, received, strict=True):
                arrivals.append(next(stream))
                while arrivals[-1].captured < written - 0.005:  # On a slow machine the service repeats a frame.
                    arrivals[-1] = arrivals[-1]._replace(is_repeat=True)
                    arrivals.append(next(stream))
    return received


def jpeg_lumas(arrivals: list[Arrival]) -> Iterator[np.ndarray]:
    for arrival in arrivals:
        with Image.open(io.BytesIO(arrival.data)) as picture:
            picture.draft("L", picture.size)
            yield np.asarray(picture)


def mp4_lumas(arrivals: list[Arrival]) -> Iterator[np.ndarray]:
    with av.open(io.BytesIO(b"".join(arrival.data for arrival in arrivals)), "r") as video:
        for picture in video.decode(video=0):
            yield convert(from_av(picture, Siting.CENTER), PixelFormat.GRAY, full_range=True).planes[0]


def cost(arrivals: list[Arrival], lumas: Iterator[np.ndarray], truths: Iterator[Frame]) -> Cost:
    shown = (luma for arrival, luma in zip(arrivals, lumas, strict=True) if not arrival.is_repeat)
    errors = [10 ** (-edge.psnr(luma, truth.planes[0]) / 10) for luma, truth in zip(shown, truths, strict=True)]
    bits = 8 * sum(len(arrival.data) for arrival in arrivals if not arrival.is_repeat)
    return Cost(bits * RATE / len(errors) / 1e6, -10 * math.log10(np.mean(errors)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", nargs="+")
    parser.add_argument("--size", default="1920x1080", help="with even sides (default 1920x1080)")
    parser.add_argument("--frames", type=int, default=300, help="the most to take from a clip (default 300)")
    arguments = parser.parse_args()
    rows, shares = [], []
    for clip in arguments.clips:
        frames = [as_from_a_camera(clip, arguments.size, arguments.frames) for _ in range(3)]
        pictures, fragments = exchange(frames[0])
        jpeg, h264 = cost(pictures, jpeg_lumas(pictures), frames[1]), cost(fragments, mp4_lumas(fragments), frames[2])
        shares.append(h264.megabits / jpeg.megabits)
        figures = (f"{figure:.1f}" for figure in (*jpeg, *h264))
        rows.append([clip.rpartition("/")[2], *figures, f"{shares[-1]:.1%}"])
    print(table(["clip", "MJPEG, Mbit/s", "dB", "H.264, Mbit/s", "dB", "share of bytes"], rows))
    print(f"target: at most {MOST_SHARE:.0%}{'' if max(shares) <= MOST_SHARE else '  MISSED'}")
    return int(max(shares) > MOST_SHARE)


if __name__ == "__main__":
    sys.exit(main())
