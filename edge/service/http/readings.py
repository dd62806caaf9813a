"""The measurements in /state. They are taken from the newest frame when asked for, so they need no viewer."""

from dataclasses import replace

from edge.core.types import Point
from edge.correct.stage import mends
from edge.errors import InputError
from edge.frames.defects import Defects
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.geometry.streams import cheapest_stream
from edge.geometry.transform import ViewTransform
from edge.live.hub import Hub
from edge.live.moment import Moment
from edge.live.params import ViewParams
from edge.live.worker import ViewWorker
from edge.measure.report import empty_report, report
from edge.measure.thermometer import Temperatures
from edge.options import values
from edge.options.tone import COLORMAPS
from edge.view.colortone import WHITE, changes_color, suits_color
from edge.view.palettes import colors
from edge.view.steady import at_rest

_COLOR_STEP = 15


def measurable(hub: Hub, params: ViewParams, frozen: Moment | None = None) -> tuple[Frame, ViewParams] | None:
    """The corrected frame and the view's plain options, unless the view shows a card."""
    frame = frozen.frame if frozen else hub.corrected()
    if frame.fault or hub.limits.problem(params, frame):
        return None
    params = at_rest(params.sized_for(frame))
    # The stream that the view shows. A finer one may be costly to fetch, and dashboards ask all day.
    return replace(cheapest_stream(params, frame), finer=None), params


def measurements(hub: Hub, worker: ViewWorker, params: ViewParams, point: Point | None) -> dict[str, object]:
    """It takes some milliseconds, so keep it off the event loop."""
    if not (subject := measurable(hub, params, worker.frozen)):
        return {**empty_report(), "tone": None}
    (frame, params), readings = subject, worker.readings
    measured = readings.temperatures(*subject), readings.focus(*subject), readings.histogram(*subject)
    return {
        **report(*measured, ViewTransform.of(params, frame), point),
        "tone": _tone(frame, params, worker.chain.shown_range),
    }


def correction_state(hub: Hub) -> dict[str, object]:
    """It corrects the newest frame, so keep it off the event loop."""
    frame, params = hub.corrected(), hub.shared.params
    defects = frame.defects or Defects(range(0))
    return {
        "mending": not frame.fault and mends(frame, params, shown=True),
        "mended": defects.mended,
        "telemetry_rows": defects.telemetry_rows,
        "flat": "flat" in hub.correction.applied,
        "dark": "dark" in hub.correction.applied,
        "notes": hub.correction.notes,
    }


def shared_temperatures(hub: Hub) -> Temperatures | None:
    subject = measurable(hub, hub.shared.params)
    return subject and hub.shared.readings.temperatures(*subject)


def parse_point(text: str | None) -> Point | None:
    if not text:
        return None
    try:
        x, y = values.numbers(2, 0, 1, "0.5,0.5")(text)
    except ValueError as error:
        raise InputError(f"at: {error}") from None
    return x, y


def _tone(frame: Frame, options: ViewParams, shown_range: tuple[float, float] | None) -> dict[str, object] | None:
    """None for colour that is shown as it came. An automatic range is known only once the view has been shown."""
    is_grey = frame.format is PixelFormat.GRAY
    if not is_grey:
        if not (suits_color(options) and changes_color(options)):
            return None
        options = replace(options, colormap=None, temperature=None)
        shown_range = shown_range if options.range == "auto" else (0, WHITE)
    low, high = options.range if isinstance(options.range, tuple) else shown_range or (None, None)
    # Floats have no scale of their own, and that of deep temperatures is hundreds of degrees wide.
    has_scale = not is_grey or frame.bits == 8 or not (options.temperature or frame.planes[0].dtype.kind == "f")
    return {
        "low": low,
        "high": high,
        "unit": options.unit,
        "locked": isinstance(options.range, tuple),
        "offers_full": has_scale,
        "colors": ["#" + color.tobytes().hex() for color in colors(options.colormap, options.gamma)[::_COLOR_STEP, 0]],
        "palettes": COLORMAPS if is_grey else (),
    }
