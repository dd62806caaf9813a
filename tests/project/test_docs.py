"""Runs each page's ```sh and ```python blocks, in order. ```console marks what cannot run here."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.project.pages import PAGES, blocks, page_name
from tests.support import environment

RUNNERS = {"sh": ["bash", "-euxo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
EXAMPLES = [
    pytest.param(page, language, id=f"{page_name(page)}-{language}")
    for page in PAGES
    for language in RUNNERS
    if blocks(page, language)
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


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#:\s]+)[#)]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
