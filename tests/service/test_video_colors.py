"""What Chromium puts on the screen for /stream.mp4, against what it puts there for a PNG snapshot."""

import io

import numpy as np
import pytest
from PIL import Image

import edge
from edge.frames.color import convert
from edge.frames.formats import Matrix, PixelFormat
from edge.sources import livesource
from tests.service.support import Client
from tests.support import wait_until

# Dark greys tell a wrong transfer, the ends a wrong range, and the colours a wrong matrix or wrong primaries.
GREYS = [0, 10, 40, 128, 240, 255]
COLORS = [*((level,) * 3 for level in GREYS), (200, 30, 30), (30, 200, 30), (30, 30, 200), (230, 180, 140)]
WIDTH, HEIGHT = 600, 40

SHOW_BOTH = """
const [query, width, height, done] = arguments;
const video = Object.assign(document.createElement("video"), {muted: true, autoplay: true}), image = new Image();
document.body.replaceChildren(video, image);
document.body.style.margin = 0;
for (const each of [video, image]) each.style = `display:block; width:${width}px; height:${height}px; object-fit:fill`;
(async () => {
  image.src = `/snapshot?format=png&${query}`;
  await image.decode();
  const source = new MediaSource(), response = await fetch(`/stream.mp4?${query}`), body = response.body.getReader();
  video.src = URL.createObjectURL(source);
  await new Promise((opened) => source.onsourceopen = opened);
  const buffer = source.addSourceBuffer(response.headers.get("Content-Type"));
  const painted = new Promise((resolve) => video.requestVideoFrameCallback(resolve));
  while (!buffer.buffered.length) {
    buffer.appendBuffer((await body.read()).value);
    await new Promise((appended) => buffer.onupdateend = appended);
  }
  await Promise.all([painted, body.cancel()]);
  await new Promise(requestAnimationFrame);
  return [video.videoWidth, video.videoHeight];
})().then(done, (error) => done(String(error)));
"""


def bars(values, side=16):
    return edge.Frame.from_array(np.array([values] * side, np.uint8).repeat(side, axis=1))


def yuv(matrix, full_range):
    return convert(bars(COLORS), PixelFormat.YUV420, matrix=matrix, full_range=full_range)


@pytest.fixture(scope="module")
def program():
    with pytest.MonkeyPatch.context() as patch, edge.serve(port=0, method="nearest") as service:
        patch.setattr(livesource, "ANSWER_SECONDS", 0.15)  # A snapshot waits for the frame to be repeated.
        yield service


@pytest.mark.parametrize(
    ("frame", "query", "coded"),
    [
        pytest.param(yuv(Matrix.BT601, True), "", (160, 16), id="601 full"),
        pytest.param(yuv(Matrix.BT709, True), "", (160, 16), id="709 full"),
        pytest.param(yuv(Matrix.BT601, False), "size=1280x720", (1280, 720), id="601 limited, at 709's usual size"),
        pytest.param(yuv(Matrix.BT709, False), "", (160, 16), id="709 limited"),
        pytest.param(bars(COLORS), "size=161x17", (162, 18), id="rgb, odd"),
        pytest.param(bars([*GREYS, 70, 100, 170, 200]), "", (160, 16), id="grey"),
        pytest.param(edge.View(scale=1, colormap="inferno")(bars(range(0, 250, 25))), "", (160, 16), id="colour map"),
        pytest.param(bars([(200, 30, 30)], 1), "", (2, 2), id="one pixel"),
    ],
)
def test_the_first_frame_alone_shows_in_the_snapshots_colours(browser, program, frame, query, coded):
    program.write(frame)
    browser.get(f"{program.url}healthz")
    # A view of its own, made anew, cannot begin with the last test's frame.
    wait_until(lambda: Client(program.port).metric("views") == 0)
    shown_size = browser.execute_async_script(SHOW_BOTH, f"hflip=true&{query}", WIDTH, HEIGHT)
    assert shown_size == list(coded)
    screen = np.asarray(Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB")).astype(int)
    video, snapshot = screen[[HEIGHT // 2, HEIGHT + HEIGHT // 2], WIDTH // 20 : WIDTH : WIDTH // 10]
    assert np.ptp(snapshot) > 100 and abs(video - snapshot).max() <= 3
