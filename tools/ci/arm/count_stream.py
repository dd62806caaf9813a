"""Millions of NEON instructions that a viewer's frame takes to scale and to encode, and the time of those on each Pi.

The frames are the simulated camera's, with its noise. `tools/check-arm --streams` runs it.
"""

import os
from dataclasses import replace

import icount
import numpy as np

import edge
from edge.formats.jpegcheck import fault_in
from edge.frames.frame import Frame
from edge.jobs.analysis.report import table
from edge.options.source import CameraControls
from edge.options.view import ViewOptions
from edge.sinks.h264.codec import Codec
from edge.sinks.h264.packets import EncoderOptions
from edge.sinks.jpeg import encode_jpeg
from edge.sources.sim.filming import HarbourFilm
from edge.view.presharpen import Presharpener

IN_VIEW, FRAMES, COUNTED = (576, 324), 12, 3
BOARDS = {"cortex-a72": {"Zero 2 W": 1.35 / 1.0, "Pi 4": 0.8 / 1.5}, "cortex-a76": {"Pi 5": 0.47 / 2.4}}
"""Cycles for each instruction, as docs/internals/performance.md explains, over GHz."""
CASES = {
    "page, merged fine": ("fine", "on", "1152x648"),
    "page, merged sharp": ("sharp", "on", "1152x648"),
    "page, sharp": ("sharp", "off", "1152x648"),
    "1080p, sharp": ("sharp", "off", "1920x1080"),
}


def count(frames: list[Frame], method: str, merge: str, size: str) -> tuple[float, float]:
    """The mean of the last frames, when plans are in place and the encoder has its references."""
    options = {"method": method, "merge": merge, "size": size, "denoise": "auto", "threads": 1}
    view, presharpen = edge.View.of(ViewOptions().given(options), live=True), Presharpener()
    codec, counts = None, []
    for frame in frames:
        start = icount.now()
        picture = view(frame) if size == "1920x1080" else presharpen(view(frame))
        scaled = icount.now()
        codec = codec or Codec(picture, EncoderOptions())
        codec.encode(picture)
        counts.append((scaled - start, icount.now() - scaled))
    scaling, encoding = np.mean(counts[-COUNTED:], axis=0) / 1e6
    return scaling, encoding


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # Counts are exact only if libx264 has one thread.
    film = HarbourFilm("sim:camera", IN_VIEW)
    frames = [
        replace(film.frame(number, CameraControls()), timestamp_ns=(number + 1) * 10**9 // 30, live=True)
        for number in range(FRAMES)
    ]
    counts = {name: count(frames, *case) for name, case in CASES.items()}
    jpeg = encode_jpeg(Frame.from_array(np.tile(frames[0].to_array(), (4, 4, 1))[:1080, :1920]), 80)
    counts[f"MJPEG of {len(jpeg) // 1000} kB, passed on"] = icount.measure(lambda: fault_in(jpeg), repeat=1) / 1e6, 0
    boards = BOARDS[os.environ["QEMU_CPU"]]
    rows = [
        [name, *(" + ".join(f"{part * each:.0f}" for part in parts) for each in (1, *boards.values()))]
        for name, parts in counts.items()
    ]
    print(table(["scaling + encoding", "millions", *(f"{board}, estimated ms" for board in boards)], rows))


if __name__ == "__main__":
    main()
