"""Gives each command and source a folder of its own, which it finds again after a restart."""

import hashlib
import os
import re
from pathlib import Path

from edge.kept.folder import StateFolder
from edge.options.address import Address, is_url
from edge.options.source import SIMULATED
from edge.options.state import NOWHERE, StateOptions
from edge.sources.camera import picam_manager

# Cameras also take a login in the query, and as password=... in the path.
_LOGIN = re.compile(r"(?i)(user|usr|login|pas|pw|auth|token|key|secret|sig|session)[a-z]*=.*?(?=[&;/]|_[a-z]+=|$)")
_LONGEST_HINT = 40


def open_state(options: StateOptions, command: str, source: str, port: int | None = None) -> StateFolder:
    """A folder that the user has named is theirs to share out. In the usual one, services differ by port as well."""
    if options.state == NOWHERE:
        return StateFolder(None)
    # Unlike Path's, this leaves ~ as it is for a user without a home.
    base = Path(os.path.expanduser(options.state or _usual_folder()))  # noqa: PTH111
    name = f"{command}-{_source_name(source)}"
    if options.state or port is None:
        return StateFolder(base / name)
    folder = StateFolder(base / f"{name}-{port}")
    folder.point_out(f"{name}-*")
    return folder


def _usual_folder() -> str:
    if systemds := os.environ.get("STATE_DIRECTORY"):
        return systemds.partition(":")[0]
    base = os.environ.get("XDG_STATE_HOME", "")
    return f"{base if base.startswith('/') else '~/.local/state'}/edge"


def _source_name(source: str) -> str:
    """A hint for people, and a hash that tells sources apart. Neither is made from a password."""
    if is_url(source):
        address = Address.parse(source)
        hint, whole = address.server, f"{address.scheme}://{address.server}{_LOGIN.sub('', address.target)}"
    elif (number := picam_manager.number(source)) is not None:
        hint = whole = f"picam:{number}"
    elif source.lower() in (*SIMULATED, "-", "program"):
        hint = whole = source.lower()
    else:  # Links stay, since /dev/v4l/by-id follows a camera whose number changes.
        hint, whole = Path(source).name, os.path.abspath(source)  # noqa: PTH100
    words = re.findall("[a-z0-9]+", hint[:_LONGEST_HINT].lower())
    return "-".join([*words, hashlib.sha256(os.fsencode(whole)).hexdigest()[:8]])
