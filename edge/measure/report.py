"""A view's measurements as plain data, for /state and for `View.readings`."""

from typing import TypedDict

from edge.core.types import Point
from edge.geometry.transform import ViewTransform
from edge.measure.focus import Focus
from edge.measure.histogram import Histogram
from edge.measure.thermometer import Temperatures


class TemperatureReport(TypedDict):
    """In degrees Celsius. The points run from 0,0 to 1,1 across the picture."""

    min: float
    max: float
    hottest: Point
    coldest: Point
    center: float | None
    at: float | None


class FocusReport(TypedDict):
    value: float
    peak: float


class HistogramReport(TypedDict):
    counts: list[float]
    dark: float
    bright: float
    clipping: bool


class FieldReport(TypedDict):
    width: float
    height: float
    unit: str


class Report(TypedDict):
    temperature: TemperatureReport | None
    focus: FocusReport | None
    histogram: HistogramReport | None
    field: FieldReport | None


def empty_report() -> Report:
    return Report(temperature=None, focus=None, histogram=None, field=None)


def report(
    degrees: Temperatures | None, focus: Focus, levels: Histogram, transform: ViewTransform, at: Point | None = None
) -> Report:
    return Report(
        temperature=_temperature(degrees, at) if degrees else None,
        focus=FocusReport(value=round(focus.value, 3), peak=round(focus.peak, 3)),
        histogram=HistogramReport(
            counts=[round(share, 5) for share in levels.counts],
            dark=round(levels.dark, 5),
            bright=round(levels.bright, 5),
            clipping=levels.clipping,
        ),
        field=FieldReport(width=transform.width, height=transform.height, unit=transform.unit),
    )


def _temperature(degrees: Temperatures, at: Point | None) -> TemperatureReport:
    return TemperatureReport(
        min=degrees.min,
        max=degrees.max,
        hottest=degrees.hottest,
        coldest=degrees.coldest,
        center=degrees.center,
        at=degrees.at(at) if at else None,
    )
