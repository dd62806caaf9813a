import subprocess
import sys

import cv2
import numpy as np
import pytest
from PIL import Image

from edge.jobs.analysis.trial import Trial
from tests.support import PHOTOGRAPHS, ROOT, photograph
from tools.benchmark.quality import scores


@pytest.mark.parametrize(("scale", "lead"), [(2, 0.55), (1.5, 0.55), (3, 0.35), (4, 0.25)])
def test_sharp_leads_lanczos4_on_photographs(scale, lead):
    trials = [Trial.by_shrinking(photograph(name, grey=True), (scale, scale), "average") for name in PHOTOGRAPHS]
    results = [scores(trial, ["sharp", "opencv-lanczos"]) for trial in trials]
    assert np.mean([result["sharp"] - result["opencv-lanczos"] for result in results]) >= lead


def test_the_table_holds_the_mean_that_opencv_measures(tmp_path):
    images = [photograph(name, grey=True)[:240, :300] for name in ("camera", "coins")]
    for index, image in enumerate(images):
        Image.fromarray(image).save(tmp_path / f"{index}.png")
    command = [
        sys.executable,
        "-m",
        "tools.benchmark.quality",
        tmp_path,
        "--methods",
        "opencv-lanczos",
        "--scale",
        "1.5",
    ]
    table = subprocess.check_output([*command, "--noise", "0", "8"], cwd=ROOT, text=True)
    clean, noisy = (float(line.split("|")[2]) for line in table.splitlines()[2:])

    def psnr(image):
        small = cv2.resize(image, (200, 160), interpolation=cv2.INTER_AREA)
        return cv2.PSNR(cv2.resize(small, (300, 240), interpolation=cv2.INTER_LANCZOS4)[6:-6, 6:-6], image[6:-6, 6:-6])

    assert clean == pytest.approx(np.mean([psnr(image) for image in images]), abs=0.01)
    assert noisy < clean - 1
