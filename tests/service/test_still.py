"""POST /still"""

import re
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from PIL import Image

from edge.sinks.files.archive import SIGNATURE
from tests.service.filming import filming, number_in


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


def test_without_a_folder_it_says_so(service):
    refusal = service.request("/still", b"")
    assert refusal.status == 400 and "--stills DIR" in refusal.json["error"]
