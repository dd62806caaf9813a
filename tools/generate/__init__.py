"""The files that are made from the option table. A test checks that they are up to date."""

from collections.abc import Callable
from pathlib import Path

from tools.generate import keywords, reference

ROOT = Path(__file__).parents[2]
GENERATED: dict[str, Callable[[], str]] = {
    "edge/options/keywords.py": keywords.module,
    "docs/reference/options.md": reference.page,
}
