"""What one viewer of the page costs at 4x zoom on a 1080p screen, beside another checkout and FFmpeg in the same run.

    python -m tools.benchmark.page_cost OTHER_CHECKOUT PHOTOGRAPHS [--seconds 15]

The scene is a mosaic of the photographs in a folder, panned slowly and filmed by the simulated camera. PSNR is of luma,
against the scene, after the stream has been decoded and enlarged bilinearly to the screen, as a browser does.
"""

import argparse
import contextlib
import io
import itertools
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import av
import cv2
import numpy as np
from PIL import Image, ImageOps

import edge
from edge.jobs.analysis.report import table
from edge.sources.sim.camera import CameraModel
from tools.benchmark.frame_cost import ffmpeg_share, processor_seconds
from tools.benchmark.service_load import service
from tools.benchmark.stream_clients import Arrival, jpeg_frames, mp4_frames

SCREEN, ZOOM, RATE, GAIN, WARM_UP_SECONDS = (1920, 1080), 4, 15, 4, 4
SENSORS = (2304, 1296), (1920, 1080)
PLACES = [*range(0, 32, 2), *range(32, 0, -2)]
FIT = "fit={}x{}".format(*SCREEN)
CHAINS = {
    "merged fine": (f"{FIT}&method=fine&merge=on", 0.55),
    "merged sharp": (f"{FIT}&method=sharp&merge=on", None),
    "sharp": (f"{FIT}&method=sharp", 0.45),
    "sharp, without fit": ("method=sharp", None),
}
MOST_BYTES, MOST_LOSS, JUDGED_FRAMES = 0.5, 0.15, 16


def mosaic(folder: Path) -> np.ndarray:
    paths = itertools.cycle(path for path in sorted(folder.iterdir()) if path.suffix in (".png", ".webp", ".jpg"))
    tiles = (np.asarray(ImageOps.fit(Image.open(path).convert("RGB"), (640, 432))) for path in paths)
    return np.vstack([np.hstack(list(itertools.islice(tiles, 4))) for _ in range(3)])


def film(scene: np.ndarray, sensor: tuple[int, int], clip: Path) -> list[np.ndarray]:
    """Writes frames whose top left sixteenth shows the scene, and gives the true luma of each on the screen."""
    truths = []
    with clip.open("wb") as file:
        for seed, left in enumerate(PLACES):
            part = np.ascontiguousarray(scene[: sensor[1], left : left + sensor[0]])
            picture = CameraModel(oversampling=ZOOM).capture(part, GAIN, seed=seed)
            file.write(edge.Frame.from_array(np.tile(picture, (ZOOM, ZOOM, 1))).to_array("yuvj420").tobytes())
            truths.append(cv2.resize(cv2.cvtColor(part, cv2.COLOR_RGB2GRAY), SCREEN, interpolation=cv2.INTER_AREA))
    return truths


def keep(arrivals: Iterator[Arrival], kept: list[bytes]) -> None:
    with contextlib.suppress(OSError, ValueError):
        for arrival in arrivals:
            kept.append(arrival.data)


def psnr_on_screen(stream: list[bytes], format: str, truths: list[np.ndarray]) -> float:
    """Each picture is compared with the place in the pan that it is nearest to."""
    with av.open(io.BytesIO(b"".join(stream)), "r", format) as video:
        last = list(itertools.islice(video.decode(video=0), len(stream) - 2 * JUDGED_FRAMES - 1, None))[::2]
    lumas = (cv2.cvtColor(picture.to_ndarray(format="rgb24"), cv2.COLOR_RGB2GRAY) for picture in last)
    shown = (cv2.resize(luma, SCREEN, interpolation=cv2.INTER_LINEAR) for luma in lumas)
    return float(np.mean([max(cv2.PSNR(picture, truth) for truth in truths) for picture in shown]))


def compare(other: Path, flags: list[str], path: str, seconds: float) -> list[tuple[float, float, list[bytes]]]:
    """Milliseconds and bytes for a frame, and the stream: ours, and the other checkout's."""
    streams: list[list[bytes]] = [[], []]
    with service(flags) as ours, service(flags, other) as theirs:
        for (_, port), stream in zip((ours, theirs), streams, strict=True):
            arrivals = (mp4_frames if ".mp4" in path else jpeg_frames)(port, path)
            threading.Thread(target=keep, args=(arrivals, stream), daemon=True).start()
        samples = []
        for pause in WARM_UP_SECONDS, seconds:
            time.sleep(pause)
            samples.append(
                [(processor_seconds(pid), len(each)) for (pid, _), each in zip((ours, theirs), streams, strict=True)]
            )
    return [
        (1000 * (end - start) / (last - first), float(np.mean(list(map(len, stream[first:last])))), stream[:last])
        for (start, first), (end, last), stream in zip(*samples, streams, strict=True)
    ]


def ffmpeg_milliseconds(clip: Path, sensor: tuple[int, int], seconds: float) -> float:
    """The same crop to the screen's size, by Lanczos, with the service's settings for libx264."""
    source = f"-re -stream_loop -1 -f rawvideo -pix_fmt yuvj420p -s {sensor[0]}x{sensor[1]} -r {RATE} -i"
    output = (
        f"-vf crop=iw/{ZOOM}:ih/{ZOOM}:0:0,scale={SCREEN[0]}:{SCREEN[1]}:flags=lanczos -pix_fmt yuv420p -c:v libx264 "
        f"-preset ultrafast -tune zerolatency -x264-params cabac=1:deblock=0,0:subme=1 -crf 25 -g {2 * RATE} -f h264 -"
    )
    return 1000 * ffmpeg_share([*source.split(), str(clip), *output.split()], WARM_UP_SECONDS, seconds) / RATE


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("photographs", type=Path)
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--mjpeg", action="store_true", help="in place of H.264")
    arguments = parser.parse_args()
    route, format = ("/stream", "mjpeg") if arguments.mjpeg else ("/stream.mp4", "mp4")
    scene, rows, has_missed = mosaic(arguments.photographs), [], False
    with tempfile.TemporaryDirectory() as folder:
        for sensor in SENSORS:
            truths = film(scene, sensor, clip := Path(folder, "clip.raw"))
            flags = ["--source", str(clip), "--raw", "{}x{}:yuvj420".format(*sensor), "--fps", str(RATE)]
            peer = ffmpeg_milliseconds(clip, sensor, arguments.seconds / 2)
            for name, (query, most_time) in CHAINS.items():
                path = f"{route}?zoom={ZOOM}&center=0,0&{query}"
                ours, theirs = compare(arguments.other, flags, path, arguments.seconds)
                times, sizes = ours[0] / theirs[0], ours[1] / theirs[1]
                loss = psnr_on_screen(theirs[2], format, truths) - psnr_on_screen(ours[2], format, truths)
                missed = most_time is not None and (times > most_time or sizes > MOST_BYTES or loss > MOST_LOSS)
                figures = ours[0], theirs[0], times, ours[0] / peer, sizes, loss
                rows.append([name, str(sensor[0] // ZOOM), *(f"{each:.2f}" for each in figures), "MISSED" * missed])
                has_missed |= missed
    heads = "chain", "real pixels", "ms a frame", "the other's", "ratio", "to FFmpeg", "bytes, ratio", "dB lost", ""
    print(table(heads, rows))
    return has_missed


if __name__ == "__main__":
    raise SystemExit(main())
