"""The service's state, as JSON in uStreamer's layout and as Prometheus metrics."""

import contextlib
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import edge
from edge.core.types import Size
from edge.geometry.placement import pixels_in_view
from edge.measure.thermometer import Temperatures
from edge.service.limits import output_size
from edge.service.outlet import Outlet
from edge.service.settings import VIEW_KEYS, Settings
from edge.service.station import Station
from edge.service.viewers import Viewer
from edge.sinks.live.background import Background

_TEMPERATURES = {"min": "coldest", "max": "hottest", "center": "middle"}


def state(station: Station, viewers: list[Viewer]) -> dict[str, Any]:
    settings, status, pipeline, fault = station.settings, station.source.status, station.pipeline, station.fault
    outlets, (size, shown) = station.outlets, _sizes(station, settings)
    return {
        "instance_id": "",
        "source": {
            "resolution": _sides(size),
            "online": fault is None,
            "desired_fps": round(status.rate or 0),
            "captured_fps": round(pipeline.captured.rate),
            "description": status.description,
            "fault": fault,
            "repeating": outlets.newest.repeated or station.source.overdue,
            "capture": _sides(status.size),
            "detail": _sides(status.detail or status.size),
            "shown": _sides(shown),
            "sensor_mode": status.sensor_mode,
            "view": status.view,
            "dropped": _dropped(station),
            "damaged": status.damaged,
        },
        "encoder": {"type": "CPU", "quality": settings.stream.quality, "ms": _ms(outlets.encoders.encoded.seconds)},
        "h264": {**_h264(outlets.shared), "ms": _ms(outlets.h264.encoded.seconds), "dropped": outlets.h264.dropped},
        "scaler": {"backend": edge.backend(), "ms": _ms(pipeline.scaled.seconds), **_chain(outlets.shared)},
        "stream": {
            "queued_fps": round(max(outlet.offered_rate for outlet in (outlets.shared, *outlets.own))),
            "clients": len(viewers),
            "clients_stat": {viewer.id: _client(viewer) for viewer in viewers},
            "views": len(outlets.own),
        },
        "controls": _view_controls(settings) | asdict(settings.camera),
        "camera": {"limits": status.controls or {}, "readings": status.readings},
        "outputs": {name: _output(sink) for name, sink in station.outputs.items()},
        "version": edge.__version__,
    }


def viewer_state(station: Station, viewer: Viewer) -> dict[str, object]:
    settings = viewer.outlet.view.settings
    size, shown = _sizes(station, settings)
    return {
        "controls": _view_controls(settings),
        "shared": viewer.outlet is station.outlets.shared,
        "format": viewer.format,
        "h264": _h264(viewer.outlet),
        "resolution": _sides(size),
        "shown": _sides(shown),
        "fps": round(viewer.sent.rate),
        "ms": _ms(viewer.outlet.view.seconds),
        **_chain(viewer.outlet),
    }


def _chain(outlet: Outlet) -> dict[str, object]:
    """What the view is really doing, which under auto is the governor's choice."""
    method, merged, noise, frames, too_slow = outlet.view.status
    merging = {"active": merged, "noise": noise and round(noise, 2), "frames": round(frames, 1)}
    return {"method": method, "merge": merging, "too_slow": too_slow}


def _h264(outlet: Outlet) -> dict[str, object]:
    encoder = outlet.video.encoder
    return {"encoder": encoder.encoder, "error": encoder.error}


def _client(viewer: Viewer) -> dict[str, object]:
    workarounds = dict.fromkeys(("extra_headers", "advance_headers", "dual_final_frames", "zero_data"), False)
    return {"fps": round(viewer.sent.rate), "key": viewer.key or "0", "format": viewer.format, **workarounds}


def _sizes(station: Station, settings: Settings) -> tuple[Size | None, Size | None]:
    """Of the output, and of the real pixels that it is made from."""
    frame, size, shown = station.outlets.newest, None, None
    with contextlib.suppress(ValueError):
        size = output_size(settings, frame)
        shown = pixels_in_view(settings.view, frame)
    return size, shown


def _sides(size: Size | None) -> dict[str, int]:
    width, height = size or (0, 0)
    return {"width": width, "height": height}


def _ms(seconds: float) -> float:
    return round(1000 * seconds, 2)


def _dropped(station: Station) -> int:
    unencoded = station.outlets.encoders.dropped + station.outlets.h264.dropped
    return station.source.status.drops + station.pipeline.dropped + unencoded


def _view_controls(settings: Settings) -> dict[str, object]:
    """In a form that /control takes back."""
    view = settings.view
    extent = {"size": "x".join(str(side or "") for side in view.size)} if view.size else {"scale": view.scale}
    values = vars(view) | vars(settings.stream)
    return {key: values[key] for key in VIEW_KEYS if key not in ("scale", "size")} | extent


def _output(sink: Background[Any]) -> dict[str, object]:
    return {"active": sink.active, "error": sink.error, "encoder": sink.encoder, "dropped": sink.dropped}


def metrics(station: Station, clients: int, sent_bytes: int, temperatures: Temperatures | None) -> str:
    pipeline, encoded, outputs = station.pipeline, station.outlets.encoders.encoded, station.outputs.items()
    h264, outlets = station.outlets.h264.encoded, (station.outlets.shared, *station.outlets.own)
    families: list[tuple[str, str, dict[str, float]]] = [
        ("camera_online", "1 while the camera gives frames", {"": int(station.fault is None)}),
        ("clients", "Open streams", {"": clients}),
        ("views", "Views besides the shared one", {"": len(station.outlets.own)}),
        ("sent_bytes_total", "Bytes sent to streams", {"": sent_bytes}),
        ("frames_captured_total", "Frames read from the source", {"": pipeline.captured.count}),
        ("frames_scaled_total", "Frames scaled", {"": pipeline.scaled.count + station.outlets.scaled.count}),
        ("frames_encoded_total", "Frames encoded as JPEG for clients", {"": encoded.count}),
        ("frames_dropped_total", "Frames that a stage was too slow for", {"": _dropped(station)}),
        ("frames_damaged_total", "Frames that arrived broken", {"": station.source.status.damaged}),
        ("scale_seconds", "Recent mean time to scale a frame", {"": pipeline.scaled.seconds}),
        ("encode_seconds", "Recent mean time to encode a JPEG", {"": encoded.seconds}),
        ("h264_encoders", "H.264 encoders that are running", {"": sum(each.video.encoder.active for each in outlets)}),
        ("h264_frames_total", "Frames encoded as H.264", {"": h264.count}),
        ("h264_seconds", "Recent mean time to encode a frame as H.264", {"": h264.seconds}),
        ("output_active", "1 while an output is being written", {name: int(sink.active) for name, sink in outputs}),
        ("output_dropped_total", "Frames that an output was too slow for", {n: sink.dropped for n, sink in outputs}),
    ]
    for name, place in _TEMPERATURES.items():
        if temperatures and (degrees := getattr(temperatures, name)) is not None:
            families.append((f"temperature_{name}_celsius", f"The shared view's {place} pixel", {"": degrees}))
    return "".join(line for family in families for line in _family(*family))


def _family(name: str, meaning: str, samples: dict[str, float]) -> Iterator[str]:
    yield f"# HELP edge_{name} {meaning}.\n# TYPE edge_{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
    for output, value in samples.items():
        labels = f'{{output="{output}"}}' if output else ""
        yield f"edge_{name}{labels} {value}\n"
