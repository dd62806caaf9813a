"""/stack, on a clip whose clean picture is known."""

import io
import itertools
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest
import tifffile

import edge
from tests.service.browser import open_page
from tests.service.support import Client, serving, serving_pipe
from tests.support import photograph, wait_until

TRUTH = photograph("camera", grey=True)[100:292, 150:406]


@pytest.fixture(scope="module")
def shaken(tmp_path_factory):
    random, path = np.random.default_rng(0), tmp_path_factory.mktemp("clip") / "shaken.raw"
    with path.open("wb") as clip:
        for x, y in random.uniform(-1.5, 1.5, (97, 2)):
            shift = np.array([[1, 0, x], [0, 1, y]])
            moved = cv2.warpAffine(TRUTH, shift, (256, 192), flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)
            sensed = cv2.resize(moved.astype(np.float32), (128, 96), interpolation=cv2.INTER_AREA)
            clip.write((sensed + random.normal(0, 4, sensed.shape)).clip(0, 255).round().astype(np.uint8).tobytes())
    with serving("--source", path, "--raw", "128x96:gray", "--method", "sharp", "--memory", "60MB") as service:
        yield service


def psnr_in_place(picture):
    """The picture lies where its first frame did, which is not known."""
    picture, shift = picture.astype(np.float32), np.eye(2, 3, dtype=np.float32)
    _, shift = cv2.findTransformECC(picture, TRUTH.astype(np.float32), shift, cv2.MOTION_TRANSLATION)
    truth = cv2.warpAffine(TRUTH, shift, (256, 192), flags=cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP)
    return cv2.PSNR(picture[8:-8, 8:-8], truth[8:-8, 8:-8].astype(np.float32))


def test_it_beats_a_snapshot_and_says_what_it_used(shaken):
    stack, snapshot = shaken.request("/stack"), shaken.request("/snapshot?format=png")
    assert psnr_in_place(stack.pixels[..., 0]) > psnr_in_place(snapshot.pixels[..., 0]) + 3
    assert (stack.headers["Content-Type"], stack.headers["X-Source-Pixels"]) == ("image/png", "128x96")
    assert stack.headers["X-Stack-Summary"].startswith(f"used {stack.headers['X-Stacked-Frames']} of 16 frames")
    assert stack.headers["X-Stack-Summary"].endswith(", and gained detail") and shaken.state()["stack"] is None


def test_it_takes_a_viewers_parameters_a_format_and_a_depth(shaken):
    reply = shaken.request("/stack?frames=4&format=tiff&depth=16&zoom=2&rotate=90&pixel_size=2um&scale_bar=0")
    with tifffile.TiffFile(io.BytesIO(reply.body)) as tiff:
        picture, page = tiff.asarray(), tiff.pages[0]
        assert (picture.shape, picture.dtype) == ((256, 192), np.uint16) and (picture % 257).any()
        assert page.get_resolution(tifffile.RESUNIT.MICROMETER) == pytest.approx((2, 2))
    assert shaken.request("/stack?frames=1&format=jpeg").headers["X-Stack-Summary"].startswith("used 1 frame")


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ("frames=0", 400, "frames"),
        ("depth=12", 400, "8 or 16"),
        ("format=gif", 400, "format"),
        ("depth=16&colormap=inferno", 400, "give one"),
        ("size=4000x4000", 503, "MB of memory"),
    ],
)
def test_a_refusal_names_its_cause(shaken, query, status, words):
    reply = shaken.request(f"/stack?{query}")
    assert reply.status == status and words in reply.body.decode()


def test_its_progress_shows_while_streams_go_on_and_hanging_up_cancels_it(shaken):
    with shaken.connect(b"GET /stack?frames=9000 HTTP/1.1\r\nHost: localhost\r\n\r\n"), shaken.stream() as stream:
        assert (
            wait_until(lambda: (stack := shaken.state()["stack"]) and stack["frames"] > 2 and stack)["wanted"] == 9000
        )
        assert len(list(itertools.islice(stream, 5))) == 5
        assert b"another stack" in shaken.request("/stack").body
    wait_until(lambda: shaken.state()["stack"] is None)
    assert shaken.request("/stack?frames=2").status == 200


def test_a_source_that_stops_gives_a_stack_of_what_came():
    with serving_pipe() as (service, show):
        show(100)
        wait_until(lambda: service.request("/healthz").status == 200)
        reply = service.request("/stack")
    assert (reply.pixels == 100).all() and "no more frames came" in reply.headers["X-Stack-Summary"]


def test_an_archives_method_does_not_hold_a_stack_back(tmp_path):
    (clip := tmp_path / "still.raw").write_bytes(TRUTH.tobytes() * 4)
    with serving("--source", clip, "--raw", "256x192:gray", "--stills", tmp_path / "stills") as service:
        chosen, fine, sharp = (
            service.request(f"/stack?frames=2&method={method}").pixels for method in ("", "fine", "sharp")
        )
    assert np.array_equal(chosen, fine) and not np.array_equal(chosen, sharp)


def test_a_frame_of_another_size_is_named_and_ends_the_stack():
    with edge.serve(port=0) as served, ThreadPoolExecutor(1) as pool:
        service = Client(served.port)
        served.write(TRUTH)
        wait_until(lambda: service.request("/healthz").status == 200)
        reply = pool.submit(service.request, "/stack")
        wait_until(lambda: (service.state()["stack"] or {}).get("frames"))
        served.write(TRUTH[:100])
        assert "frame 2 is 256x100, and the first frame is 256x192" in reply.result().headers["X-Stack-Summary"]
        assert reply.result().pixels.shape == (192, 256, 3)


def test_the_pages_button_saves_one_and_cancels_one(browser, shaken, tmp_path):
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    element = open_page(browser, shaken.url)
    browser.execute_script("const button = document.getElementById('stack'); button.click(); button.click()")
    wait_until(lambda: element("notice").text == "The stack was cancelled.")
    element("stack").click()
    wait_until(lambda: element("notice").text.startswith("Saved. It used"))
    (saved,) = wait_until(lambda: list(tmp_path.glob("*.png")))
    assert element("stack").text == "Stack 16 frames" and cv2.imread(str(saved)).shape[1] >= 256
