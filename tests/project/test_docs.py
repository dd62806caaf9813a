"""Runs each page's ```sh and ```python blocks, in order.

```console marks what cannot run here. The guides have tests of their own.
"""

import re
import shutil
import subprocess

import pytest

from tests.project.pages import GUIDES, PAGES, RUNNERS, WITH_EDGE, blocks, page_name
from tests.support import ROOT, environment

EXAMPLES = [
    pytest.param(page, language, id=f"{page_name(page)}-{language}")
    for page in PAGES
    for language in RUNNERS
    if blocks(page, language) and page.parent != GUIDES
]


@pytest.mark.parametrize(("page", "language"), EXAMPLES)
def test_examples_run(page, language, samples, tmp_path):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    result = subprocess.run(
        [*RUNNERS[language], "\n".join(blocks(page, language))],
        cwd=tmp_path,
        env=environment(WITH_EDGE),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=300,
    )
    assert result.returncode == 0, result.stderr.decode(errors="replace")


def test_the_users_pages_stay_short():
    pages = [page for page in PAGES if page.parent.name != "internals" and page.stem not in ("architecture", "options")]
    assert len(pages) > 10 and sum(len(page.read_text(encoding="utf-8").split()) for page in pages) < 12_000


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\(([^)#:\s]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{name}#{anchor}"
