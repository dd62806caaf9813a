"""What a 1080p MJPEG camera costs the service, beside another checkout and `ffmpeg -c copy` in the same run.

python -m tools.benchmark.mjpeg_cost OTHER_CHECKOUT [--seconds 10]
"""

import argparse
import contextlib
import http.server
import itertools
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import simplejpeg

import edge
from edge.jobs.analysis.report import table
from tools.benchmark.frame_cost import WARM_UP_SECONDS, ffmpeg_share, milliseconds

RATE = 30
CASES = {
    "nobody watching": ([], 0.25),
    "passed on": (["/stream"], 0.25),
    "shown at 480x270": (["/stream?size=480x270&merge=off"], 1.0),
}


@contextlib.contextmanager
def camera() -> Iterator[str]:
    """Serves noisy JPEGs in 4:2:2, as most cameras do, and gives its address."""
    with edge.open("sim:camera", capture_size="1920x1080", frames=3) as frames:
        jpegs = [simplejpeg.encode_jpeg(frame.to_array(), 80, colorsubsampling="422") for frame in frames]
    parts = [
        b"--b\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n" % (len(each), each) for each in jpegs
    ]

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            began = time.monotonic()
            with contextlib.suppress(OSError):
                self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace;boundary=b\r\n\r\n")
                for number, part in enumerate(itertools.cycle(parts)):
                    time.sleep(max(began + number / RATE - time.monotonic(), 0))
                    self.wfile.write(part)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        print(f"{len(jpegs[0]) // 1000} kB a frame")
        yield f"http://127.0.0.1:{server.server_port}/stream"
        server.shutdown()


def ffmpeg_milliseconds(address: str, seconds: float) -> float:
    arguments = ["-f", "mpjpeg", "-i", address, "-c", "copy", "-f", "mpjpeg", "-"]
    return 1000 * ffmpeg_share(arguments, 3 * WARM_UP_SECONDS, seconds) / RATE  # At first it decodes, to probe.


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    arguments, rows = parser.parse_args(), []
    with camera() as address:
        peer = ffmpeg_milliseconds(address, arguments.seconds)
        for name, (paths, most) in CASES.items():
            flags = ["--source", address, "--size", "1920x1080"]
            ours, theirs = milliseconds(arguments.other, flags, paths, arguments.seconds)
            figures = (f"{each:.2f}" for each in (ours, theirs, ours / theirs, peer))
            rows.append([name, *figures, "MISSED" * (ours / theirs > most)])
    print(table(["case", "ms a frame", "the other's", "ratio", "FFmpeg's copy", ""], rows))
    return any(row[-1] for row in rows)


if __name__ == "__main__":
    raise SystemExit(main())
