"""Opening a live source as a user would, and waiting for what it gives."""

import functools

from edge.geometry.sizes import pixels_needed
from edge.options.scaling import ScaleOptions
from edge.options.source import CameraControls, SourceOptions
from edge.sources.live import open_live
from tests.support import wait_until


def shown(**view):
    """What a command with these options of the view gives to `live`."""
    return functools.partial(pixels_needed, ScaleOptions().updated(view))


def live(source, shown=None, **settings):
    controls = {name: settings.pop(name) for name in CameraControls.specs() if name in settings}
    options = SourceOptions().updated({**({"source": str(source)} if source else {}), **settings})
    return open_live(options, CameraControls().updated(controls), shown=shown)


def picture(source, timeout=60):
    """The next frame that is not a no-signal picture."""
    return _read_until(source, lambda frame: not frame.fault, timeout)


def no_signal(source, words, timeout=60):
    """The next no-signal picture whose fault has these words."""
    return _read_until(source, lambda frame: words in (frame.fault or ""), timeout)


def _read_until(source, wanted, timeout):
    return wait_until(lambda: wanted(frame := source.read()) and frame, timeout, lambda: source.status.fault)
