"""Opens what FFmpeg is to read."""

from typing import Any

import av

# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told otherwise.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}


def open_input(source: Any, options: dict[str, str], format: str | None = None) -> Any:
    return av.open(source, "r", format, container_options=options, **_ANY_TAGS)
