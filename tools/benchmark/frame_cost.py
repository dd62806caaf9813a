"""Processor time of the whole service for a frame, beside another checkout's in the same run.

    python -m tools.benchmark.frame_cost OTHER_CHECKOUT [--seconds 10]

The other checkout must have its extension built. The two services run at the same time, at a low rate,
so that both meet the same load on the machine.
"""

import argparse
import contextlib
import re
import subprocess
import tempfile
import threading
import time
import urllib.request
from pathlib import Path

import edge
from edge.jobs.analysis.report import table
from tools.benchmark.service_load import service
from tools.benchmark.stream_clients import request

WARM_UP_SECONDS, RATE = 2, 10
COLOR, THERMAL = "960x540:yuvj420", "160x120:gray16"
CASES = {
    "nobody watching": (COLOR, [], []),
    "MJPEG": (COLOR, [], ["/stream"]),
    "MJPEG, 20 readers": (COLOR, [], ["/stream"] * 20),
    "MJPEG, merged at zoom 4": (COLOR, [], ["/stream?zoom=4&merge=on"]),
    "MJPEG at its own size": (COLOR, ["--size", "960x540"], ["/stream"]),
    "H.264": (COLOR, [], ["/stream.mp4"]),
    "H.264 at its own size": (COLOR, ["--size", "960x540"], ["/stream.mp4"]),
    "thermal, nobody watching": (THERMAL, [], []),
    "thermal, three views": (THERMAL, ["--size", "640x480"], [f"/stream?zoom={zoom}" for zoom in (1, 2, 3)]),
}


def write_clip(path: Path, raw: str) -> None:
    """Raw frames cost the service next to nothing to read, so what is left is its own work."""
    size, format = raw.split(":")
    with edge.open("sim:thermal" if raw == THERMAL else "sim", capture_size=size, frames=10) as frames:
        path.write_bytes(b"".join(frame.to_array(format).tobytes() for frame in frames))


def read_on(port: int, path: str) -> None:
    with contextlib.suppress(OSError), request(port, path) as connection:
        while connection.recv(1 << 20):
            pass


def processor_seconds(pid: int) -> float:
    return time.clock_gettime(~pid << 3 | 2)  # Linux's clock for a whole process.


def ffmpeg_share(arguments: list[str], warm_up: float, seconds: float) -> float:
    """The share of one core that a paced FFmpeg takes."""
    with subprocess.Popen(["ffmpeg", "-nostdin", "-v", "error", *arguments], stdout=subprocess.DEVNULL) as ffmpeg:
        time.sleep(warm_up)
        before = processor_seconds(ffmpeg.pid)
        time.sleep(seconds)
        taken = processor_seconds(ffmpeg.pid) - before
        ffmpeg.kill()
    return taken / seconds


def sample(pid: int, port: int, counter: str) -> tuple[float, float]:
    """Seconds of processor time, and frames."""
    metrics = urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics").read().decode()
    frames = re.search(rf"^edge_{counter}_total (\S+)", metrics, re.MULTILINE)
    assert frames
    return processor_seconds(pid), float(frames[1])


def milliseconds(other: Path, flags: list[str], paths: list[str], seconds: float) -> list[float]:
    """Ours, and the other checkout's."""
    counter = "frames_captured" if not paths else "h264_frames" if "mp4" in paths[0] else "frames_scaled"
    with service(flags) as ours, service(flags, other) as theirs:
        for _, port in ours, theirs:
            for path in paths:
                threading.Thread(target=read_on, args=(port, path), daemon=True).start()
        time.sleep(WARM_UP_SECONDS)
        before = [sample(*each, counter) for each in (ours, theirs)]
        time.sleep(seconds)
        after = [sample(*each, counter) for each in (ours, theirs)]
    views = max(len(set(paths)), 1)
    return [1000 * views * (end[0] - start[0]) / (end[1] - start[1]) for start, end in zip(before, after, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for name, (raw, flags, paths) in CASES.items():
            write_clip(clip := Path(folder, "clip.raw"), raw)
            flags = ["--source", str(clip), "--raw", raw, "--fps", str(RATE), "--method", "sharp", *flags]
            ours, theirs = milliseconds(arguments.other, flags, paths, arguments.seconds)
            rows.append([name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"])
    print(table(["case", "ms a frame", "the other's", "ratio"], rows))


if __name__ == "__main__":
    main()
