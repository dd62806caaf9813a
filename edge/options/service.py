"""The options of `edge serve`. Their names are also the keys of the configuration file."""

import contextlib
import re
import reprlib
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from urllib.parse import urlsplit

from edge.core.types import Size
from edge.options import values
from edge.options.files import frame_rate
from edge.options.schema import Options, option

PASSWORD_VARIABLE = "EDGE_PASSWORD"
ANY_ORIGIN = "*"

_USUAL_PORTS = {"http": 80, "https": 443}
_BYTE_PREFIXES = "kmgt"
_FEWEST_BYTES = 10**6


def _path(value: object) -> Path:
    return Path(values.path(value))


def _host(value: object) -> str:
    host = values.string(value).strip().lower().removeprefix("[").removesuffix("]")
    if not re.fullmatch(r"[a-z0-9_.-]+|[0-9a-f.]*:[0-9a-f.]*:[0-9a-f:.]*(%\S+)?", host):
        raise ValueError(f"{reprlib.repr(value)} is not a name or address without a port, such as pi.local or 0.0.0.0")
    return host


def _hosts(value: object) -> tuple[str, ...]:
    return tuple(map(_host, value if isinstance(value, list) else values.string(value).split(",")))


def _origin(text: str) -> str:
    """As a browser spells it. An address pasted from its bar may have a path, which is no part of the origin."""
    with contextlib.suppress(ValueError):
        parts = urlsplit(text.lower())
        if parts.scheme and parts.hostname and "@" not in parts.netloc:
            host = _host(parts.hostname.encode("idna").decode())
            port = "" if parts.port in (None, _USUAL_PORTS.get(parts.scheme)) else f":{parts.port}"
            return f"{parts.scheme}://{f'[{host}]' if ':' in host else host}{port}"
    raise ValueError(f"{reprlib.repr(text)} is not an origin such as http://printer.local:4408, or * for all")


def _origins(value: object) -> tuple[str, ...]:
    texts = " ".join(map(values.string, value if isinstance(value, list) else [value])).replace(",", " ").split()
    return tuple(text if text == ANY_ORIGIN else _origin(text) for text in texts)


def _bytes(value: object) -> int:
    match = re.fullmatch(
        rf"([0-9]{{1,9}}(?:[.,][0-9]{{1,2}})?)\s*([{_BYTE_PREFIXES}])(i?)b?", str(value).strip().lower()
    )
    if match:
        unit: int = (1024 if match[3] else 1000) ** (1 + _BYTE_PREFIXES.index(match[2]))
        if (size := round(float(match[1].replace(",", ".")) * unit)) >= _FEWEST_BYTES:
            return size
    raise ValueError(f"{reprlib.repr(value)} is not a size of at least 1MB with its unit, such as 500MB or 1.5GiB")


def _still_seconds(value: object) -> float:
    values.warn_of_comma(values.plain_text(value))
    return values.number(0, 604800)(value) and values.number(0.1, 604800)(value)


def _segment_seconds(value: object) -> float:
    values.warn_of_comma(values.plain_text(value))
    return values.number(1, 86400)(value)


def _rtsp_url(value: object) -> str:
    url = values.string(value).strip()
    try:
        parts = urlsplit(url)
        if parts.scheme in ("rtsp", "rtsps") and parts.hostname and parts.port != 0:
            return parts.scheme + url[len(parts.scheme) :]
    except ValueError:
        pass
    # The value is not quoted, since it may hold a password.
    raise ValueError("give an address such as rtsp://server:8554/camera")


@dataclass(frozen=True)
class StreamOptions(Options):
    quality: int = option(80, values.integer(1, 100), "picture quality for viewers, from 1 to 100 (default 80)", "Q")


@dataclass(frozen=True)
class ClientOptions(Options):
    """What only a viewer can ask for."""

    fps: Fraction | None = option(None, frame_rate, "most frames a second")
    fit: Size | None = option(None, values.size, "fit the view to this size, such as a screen's")


@dataclass(frozen=True)
class NetworkOptions(Options):
    host: str = option("127.0.0.1", _host, "address to listen on; 0.0.0.0 is all of them (default 127.0.0.1)", "H")
    port: int = option(8080, values.integer(0, 65535), "port; 0 picks a free one (default 8080)", "P")
    password_file: Path | None = option(None, _path, f"file with the password; or set {PASSWORD_VARIABLE}", "FILE")
    no_auth: bool = option(False, values.boolean, "allow listening beyond this machine without a password")
    allowed_hosts: tuple[str, ...] = option((), _hosts, "other names for this machine, such as a proxy's", "NAME,...")
    allow_origin: tuple[str, ...] = option(
        (), _origins, "origins whose scripts may read pictures and state, or * for all", "URL,...", repeatable=True
    )
    max_clients: int = option(64, values.integer(1, 512), "most streams at once (default 64)", "N")
    max_views: int = option(8, values.integer(0, 64), "most views at once besides the shared one (default 8)", "N")
    max_megapixels: float = option(
        16.0, values.number(0.01, 200), "largest output, and the most for viewers' own views together (default 16)", "N"
    )
    memory: int | None = option(
        None, _bytes, "budget for views and encoders, such as 200MB (default: from the machine and its cgroup)", "SIZE"
    )


@dataclass(frozen=True)
class RecordOptions(Options):
    record: Path | None = option(None, _path, "record H.264 into this folder", "DIR")
    record_raw: Path | None = option(
        None, _path, "record the source's own grey or RGB values, without loss, as TIFF into this folder", "DIR"
    )
    segment_seconds: float = option(60.0, _segment_seconds, "length of each recording (default 60)", "S")
    stills: Path | None = option(None, _path, "save JPEG stills for a time lapse into this folder", "DIR")
    still_seconds: float = option(
        60.0, _still_seconds, "time between stills (default 60); 0 leaves only those of POST /still", "S"
    )
    quota: int | None = option(None, _bytes, "keep each folder within, say, 20GB by deleting its oldest", "SIZE")
    publish: str | None = option(None, _rtsp_url, "send H.264 to a media server at rtsp://...", "URL")
    bitrate: float | None = option(
        None,
        values.number(0.05, 200),
        "most Mbit/s for H.264 (default: 7.5 at 1080p30, in proportion from 1)",
        "MBITS",
    )

    @property
    def keeps_video(self) -> bool:
        return bool(self.record or self.publish)

    @property
    def is_on(self) -> bool:
        return bool(self.record or self.stills or self.publish)
