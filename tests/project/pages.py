"""The manual's pages, and the examples in them."""

import os
import re
import sys
import textwrap
from pathlib import Path

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *ROOT.glob("firmware_config/*.md")]
GUIDES = ROOT / "docs/guides"
RUNNERS = {"sh": ["bash", "-euxo", "pipefail", "-c"], "python": [sys.executable, "-u", "-c"]}
WITH_EDGE = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def page_name(page):
    return str(page.relative_to(ROOT))


def examples(page):
    """The language and the text of each fenced block."""
    fenced = re.findall(r"^ *```(\w*)\n(.*?)^ *```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, textwrap.dedent(block)) for language, block in fenced]


def blocks(page, language):
    return [block for kind, block in examples(page) if kind == language]
