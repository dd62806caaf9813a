"""Processor time and peak memory of `edge scale` as its input grows tenfold, beside FFmpeg's Lanczos on the same job.

Run as: python -m tools.benchmark.file_costs
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from edge.jobs.analysis.report import table

FFMPEG = ["ffmpeg", "-v", "error", "-y", "-nostdin"]
H264 = ["-preset", "veryfast", "-crf", "18"]
# Input name, size, frames, output name, and the options that make FFmpeg write what we write.
JOBS = [
    ("in.jpg", "1264x948", 1, "out.jpg", ["-q", "2", "-pix_fmt", "yuvj444p"]),
    ("in.jpg", "4000x3000", 1, "out.jpg", ["-q", "2", "-pix_fmt", "yuvj444p"]),
    ("in.png", "1264x948", 1, "out.png", []),
    ("in.png", "4000x3000", 1, "out.png", []),
    ("in.y4m", "960x540", 30, "-", ["-f", "yuv4mpegpipe"]),
    ("in.y4m", "960x540", 300, "-", ["-f", "yuv4mpegpipe"]),
    ("in.mp4", "960x540", 30, "out.mp4", H264),
    ("in.mp4", "960x540", 300, "out.mp4", H264),
]


def cost(command: list[str], folder: str) -> list[str]:
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {' '.join(command)}")
    return [f"{usage.ru_utime + usage.ru_stime:.2f}", f"{usage.ru_maxrss / 1024:.0f}"]


def main() -> None:
    rows = []
    for source, size, frames, target, options in JOBS:
        with tempfile.TemporaryDirectory() as folder:
            scene = ["-f", "lavfi", "-i", f"testsrc2={size}:rate=30", "-frames", str(frames)]
            subprocess.run([*FFMPEG, *scene, str(Path(folder, source))], check=True)
            ours = cost([sys.executable, "-m", "edge", "scale", source, target], folder)
            peer = cost([*FFMPEG, "-i", source, "-vf", "scale=2*iw:2*ih:flags=lanczos", *options, target], folder)
        rows.append([Path(source).suffix[1:], size, str(frames), *ours, *peer])
    print(table(["input", "size", "frames", "edge s", "edge MB", "FFmpeg s", "FFmpeg MB"], rows))


if __name__ == "__main__":
    main()
