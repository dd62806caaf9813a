"""POST /still"""

import re
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from PIL import Image

from edge.sinks.files.archive import SIGNATURE
from tests.service.filming import filming, number_in
from tests.view.letters import says

AWKWARD = """../<b>"a" & 'b' %s 5%41 {0}\\"""


def test_each_request_leaves_a_new_exposure_of_the_shared_view(tmp_path):
    folder = tmp_path / "stills"
    with filming(stills=folder, still_seconds=0, scale=2) as camera:
        before, asked = camera.number, time.time()
        with ThreadPoolExecutor(3) as pool:
            answers = [reply.json["result"] for reply in pool.map(camera.request, ["/still"] * 3, [b""] * 3)]
        names = sorted(answer["name"] for answer in answers)
        assert names == sorted(path.name for path in folder.iterdir()) and len(set(names)) == 3
        for answer in answers:
            assert re.fullmatch(r"edge-0000000[123]-\d{8}T\d{6}Z\.jpg", answer["name"]) and answer["timestamp"] >= asked
            with Image.open(folder / answer["name"]) as still:
                assert still.size == (320, 192) and still.info["comment"] == SIGNATURE.encode()
                assert number_in(np.asarray(still)) >= before
        assert camera.request("/still").status == 405

        folder.rename(tmp_path / "moved")
        folder.write_text("in the way")
        refusal = camera.request("/still", b"")
        assert (refusal.status, refusal.json["error"]) == (503, "cannot write the still: File exists")
        camera.fail("unplugged")
        refusal = camera.request("/still", b"")
        assert (refusal.status, refusal.json["error"]) == (503, "unplugged")


def test_a_caption_stays_text_from_a_request_to_a_still(tmp_path):
    def has_caption(picture):
        return says(np.asarray(picture, np.uint8)[:40], AWKWARD, 14)

    with filming(lambda _: np.full((200, 400), 128, np.uint8), stills=tmp_path, still_seconds=0, quality=100) as camera:
        assert camera.control(caption=AWKWARD).status == 200
        with Image.open(tmp_path / camera.request("/still", b"").json["result"]["name"]) as still:
            assert has_caption(still)
        assert not has_caption(camera.request("/snapshot?caption=").pixels)
        assert camera.request("/control", "caption=none").json["result"]["controls"]["caption"] == "none"
        assert camera.request("/control", "caption=").json["result"]["controls"]["caption"] is None


def test_without_a_folder_it_says_so(service):
    refusal = service.request("/still", b"")
    assert refusal.status == 400 and "--stills DIR" in refusal.json["error"]
