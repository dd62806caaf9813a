"""Results as text: a table for people, JSON for programs."""

import json
from collections.abc import Sequence


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Aligned for a terminal, and valid Markdown. The first column names the row; the rest are figures."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    lines = ([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])] for name, *cells in (header, rule, *rows))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def as_json(result: object) -> str:
    return json.dumps(result, indent=2, allow_nan=False)
