"""How long a frame takes from the service's input to the page's pixels in headless Chromium, and whether that grows.

    python -m tools.benchmark.page_delay [--minutes 10] [--fps 30] [--format H.264] [-- FLAGS FOR THE SERVICE]

Each frame carries its number as a row of black and white cells. A script reads them from the picture at every refresh
of the screen, for one second in three. The camera's and the monitor's own delays are not included.
"""

import argparse
import itertools
import subprocess
import sys
import threading
import time
from collections.abc import Callable

import cv2
import numpy as np
from selenium.webdriver.support.select import Select

from tests.service.browser import chromium, open_page, set_screen
from tests.service.counter import READ_COUNTER, numbered
from tests.service.support import serving
from tests.support import photograph

SIZE, SCREEN = (960, 540), (1366, 768)
MOST_MEDIAN_MS, MOST_GROWTH_MS = 250, 20
WARM_UP_SECONDS, REST_SECONDS = 3, 2

# Gives the numbers that appear within a second, each with the time of its first refresh.
WATCH = f"""
    const read = () => {{ {READ_COUNTER} }}, [done] = arguments, until = Date.now() + 1000, seen = [];
    let last = read();
    requestAnimationFrame(function look() {{
        const number = read();
        if (number !== last) seen.push([last = number, Date.now()]);
        Date.now() < until || (!seen.length && Date.now() < until + 5000) ? requestAnimationFrame(look) : done(seen);
    }});
"""


def feed(write: Callable[[bytes], object], fps: float, sent_ms: list[float], stop: threading.Event) -> None:
    """A photograph that drifts, so that the encoder has work to do.

    A frame's time is when it was due, as a camera's would be, so that a wait for room in the pipe counts as delay.
    """
    scene, start = cv2.resize(photograph("coffee", grey=True), SIZE), time.time()
    chroma = bytes([128]) * (scene.size // 2)
    for number in itertools.count():
        frame = numbered(np.roll(scene, 2 * number, axis=1), number).tobytes() + chroma
        due = start + number / fps
        if stop.wait(due - time.time()):
            return
        sent_ms.append(1000 * due)
        write(frame)


def measure(seconds: float, fps: float, format: str, flags: list[str]) -> tuple[list[dict[int, float]], str]:
    """For each look, the frames' delays in milliseconds by number; and what the page says of its stream at the end."""
    source = "--source", "-", "--raw", "{}x{}:yuv420p".format(*SIZE), "--fps", fps
    sent_ms: list[float] = []
    stop, looks = threading.Event(), []
    with serving(*source, *flags, stdin=subprocess.PIPE, bufsize=0) as service, chromium() as browser:
        camera = threading.Thread(target=feed, args=(service.process.stdin.write, fps, sent_ms, stop))
        camera.start()
        try:
            set_screen(browser, *SCREEN)
            element = open_page(browser, service.url)
            element("stream-details").click()
            Select(element("format")).select_by_visible_text(format)
            time.sleep(WARM_UP_SECONDS)
            end = time.monotonic() + seconds
            while time.monotonic() < end:
                seen = browser.execute_async_script(WATCH)
                looks.append({number: at - sent_ms[number] for number, at in seen if number is not None})
                time.sleep(REST_SECONDS)
            return looks, f"{element('view').get_attribute('data-size')}, {element('bandwidth').text}"
        finally:
            stop.set()
            camera.join()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--fps", type=float, default=30)
    parser.add_argument("--format", choices=("H.264", "MJPEG"), default="H.264")
    parser.add_argument("flags", nargs="*", help="for edge serve")
    arguments = parser.parse_args()
    looks, stream = measure(60 * arguments.minutes, arguments.fps, arguments.format, arguments.flags)
    if not (looks and all(looks)):
        sys.exit("the picture stood still, or its counter could not be read")

    fifth = max(1, len(looks) // 5)
    parts = [[delay for look in part for delay in look.values()] for part in (looks, looks[:fifth], looks[-fifth:])]
    delays, (median, first, last) = parts[0], map(np.median, parts)
    share = len(delays) / sum(max(look) - min(look) + 1 for look in looks)
    print(
        f"{stream}; {len(delays)} frames timed, 95% within {np.percentile(delays, 95):.0f} ms; {share:.0%} were shown"
    )
    results = {
        f"the format is {arguments.format}": arguments.format in stream,
        f"median delay {median:.0f} ms (under {MOST_MEDIAN_MS})": median < MOST_MEDIAN_MS,
        f"growth from the first fifth to the last {last - first:+.0f} ms (under {MOST_GROWTH_MS})": (
            last - first < MOST_GROWTH_MS
        ),
    }
    for text, met in results.items():
        print("ok  " if met else "MISS", text)
    return int(not all(results.values()))


if __name__ == "__main__":
    sys.exit(main())
