"""The service's instrument, in this process and without HTTP. Leaving the block and entering another is a restart."""

import contextlib
import json
from pathlib import Path

from edge.service.camera import CameraService
from edge.service.http.status import state
from edge.service.settings import Settings
from edge.sources.live import open_live
from tests.support import wait_until

SMALL = {"source": "sim", "capture_size": "64x36", "fps": 5}


class Running:
    def __init__(self, service):
        self.service, self.instrument = service, service.instrument

    def keep(self, **changes):
        self.instrument.control(changes, keep=True)

    def control(self, **changes):
        self.instrument.control(changes)

    def wait_for_frames(self):
        wait_until(lambda: not self.service.fault)

    @property
    def state(self):
        self.service.follow_source()
        return json.loads(json.dumps(state(self.service, [])))

    @property
    def controls(self):
        return self.state["controls"]

    @property
    def notices(self):
        return " ".join(self.state["kept"]["notices"])


@contextlib.contextmanager
def running(**options):
    """An option of None is left out."""
    settings = Settings().updated(pair for pair in (SMALL | options).items() if pair[1] is not None)
    with contextlib.ExitStack() as stack:
        yield Running(CameraService(settings, stack.enter_context(open_live(settings.source, settings.camera)), stack))


def state_file(folder):
    (found,) = Path(folder).glob("*/state.json")
    return found


def edit(path, change):
    table = json.loads(path.read_text())
    change(table)
    path.write_text(json.dumps(table))
