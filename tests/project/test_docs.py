"""Runs each page's ```sh and ```python blocks, in order. ```console marks what cannot run here."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image

from tests.jobs.peers import rgb_frames
from tests.project.pages import PAGES, blocks, page_name
from tests.service.support import Stream
from tests.support import ROOT, environment

RUNNERS = {"sh": ["bash", "-euxo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
PROGRAMS = ROOT / "docs/programs.md"
EXAMPLES = [
    pytest.param(page, language, id=f"{page_name(page)}-{language}")
    for page in PAGES
    for language in RUNNERS
    if blocks(page, language) and page != PROGRAMS
]


@pytest.mark.parametrize(("page", "language"), EXAMPLES)
def test_examples_run(page, language, samples, tmp_path):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    result = subprocess.run(
        [*RUNNERS[language], "\n".join(blocks(page, language))],
        cwd=tmp_path,
        env=environment({"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=300,
    )
    assert result.returncode == 0, result.stderr.decode(errors="replace")


def run_program(words, folder, **variables):
    (program,) = [block for block in blocks(PROGRAMS, "python") if words in block]
    command = [sys.executable, "-u", "-c", program.replace("port=8080", "port=0")]
    return subprocess.Popen(command, cwd=folder, env=environment(variables), stdout=subprocess.PIPE, text=True)


def test_the_picamera2_program_writes_the_cameras_picture(camera, tmp_path):
    camera.set(scene=True)
    with run_program("picamera2", tmp_path, **camera.environment) as program:
        assert program.wait(120) == 0
    frames = rgb_frames(tmp_path / "zoomed.mp4", (1920, 1080), "-vf", "select='eq(n,29)'")
    assert len(frames) == 1 and np.abs(frames[0, 238, 1420] - np.array([200, 100, 20])).max() <= 3


def test_the_overlay_program_serves_its_marker(tmp_path):
    with run_program("edge.serve", tmp_path) as program:
        url = program.stdout.readline().split()[-1]
        connection = socket.create_connection(("127.0.0.1", urlsplit(url).port), 30)
        connection.sendall(b"GET /stream HTTP/1.0\r\n\r\n")
        with contextlib.closing(Stream(connection)) as stream:
            picture = next(pixels for part in stream if (pixels := part.pixels).shape == (720, 1280, 3))
    assert program.returncode == 0 and picture[360, 640, 2] < 100 < picture[360, 640, 0]


def test_the_thermal_program_reads_the_hot_spot_and_draws_it(tmp_path):
    with run_program("celsius", tmp_path) as program:
        assert program.stdout.read() == "36.0 °C at the hot spot\n"
    heat = np.asarray(Image.open(tmp_path / "heat.png").convert("L"))
    assert heat.shape == (480, 640) and heat[190, 410] == heat.max() > 200 and heat[0, 0] < 20


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#:\s]+)[#)]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
