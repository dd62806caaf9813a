"""The service's state, as JSON in uStreamer's layout and as Prometheus metrics."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import edge
from edge.core.types import Size
from edge.geometry.streams import pixels_in_view
from edge.live.background import Background
from edge.live.hub import Hub
from edge.live.instrument import Instrument
from edge.live.params import ViewParams
from edge.live.subscribers.clients import Client
from edge.live.worker import ViewWorker
from edge.measure.thermometer import Temperatures
from edge.options.control import CORRECTION_KEYS, VIEW_KEYS
from edge.service.camera import CameraService
from edge.view.steady import at_rest

_TEMPERATURES = {"min": "coldest", "max": "hottest", "center": "middle"}


def state(service: CameraService, clients: list[Client[Any]]) -> dict[str, Any]:
    hub, status, fault = service.hub, service.source.status, service.fault
    shared, (size, shown) = hub.shared, _sizes(hub, hub.shared, hub.shared.params)
    return {
        "instance_id": "",
        "source": {
            "resolution": _sides(size),
            "online": fault is None,
            "desired_fps": round(status.rate or 0),
            "captured_fps": round(hub.captured.rate),
            "description": status.description,
            "fault": fault,
            "repeating": hub.latest.repeated,
            "capture": _sides(status.size),
            "detail": _sides(status.detail or status.size),
            "shown": _sides(shown),
            "sensor_mode": status.sensor_mode,
            "view": status.view,
            "dropped": _dropped(service),
            "damaged": status.damaged,
        },
        "encoder": {
            "type": hub.jpeg.encoder.name,
            "quality": shared.params.quality,
            "ms": _ms(hub.jpeg.encoded.seconds),
        },
        "h264": {**_h264(shared), "ms": _ms(hub.h264.encoded.seconds), "dropped": hub.h264.dropped},
        "scaler": {"backend": edge.backend(), "ms": _ms(shared.scaled.seconds), **_algorithm(shared)},
        "stream": {
            "queued_fps": round(max(feed.published.rate for each in hub.workers for feed in (each.jpeg, each.h264))),
            "clients": len(clients),
            "clients_stat": {client.id: _client(client) for client in clients},
            "views": len(hub.workers) - 1,
        },
        "controls": _view_controls(shared.params)
        | {key: getattr(shared.params, key) for key in CORRECTION_KEYS}
        | asdict(service.source.controls),
        "kept": _kept(service.instrument),
        "camera": {
            "limits": service.source.limits,
            "white_balances": service.source.white_balances,
            "readings": status.readings,
            "notes": status.notes,
            "finer_mode": status.finer_mode and {**_sides(status.finer_mode.size), "fps": status.finer_mode.rate},
            "mode_lock": service.instrument.mode_lock,
        },
        "outputs": {name: _output(sink) for name, sink in service.outputs.items()},
        "memory": {"budget_mb": _megabytes(hub.budget.total), "used_mb": _megabytes(hub.budget.used)},
        "version": edge.__version__,
    }


def viewer_state(hub: Hub, client: Client[Any]) -> dict[str, object]:
    worker, params = client.worker, client.worker.params
    size, shown = _sizes(hub, worker, params, worker.renderer.chosen_size)
    return {
        "controls": _view_controls(params.sized_for(worker.latest, size) if size else params),
        "at_rest": {"zoom": at_rest(params).zoom, "center": at_rest(params).center},
        "shared": worker is hub.shared,
        "frozen": bool(worker.frozen),
        "format": client.format,
        "h264": _h264(worker),
        "resolution": _sides(size),
        "shown": _sides(shown),
        "fps": round(client.sent.rate),
        "ms": _ms(worker.scaled.seconds),
        **_algorithm(worker),
    }


def _kept(instrument: Instrument) -> dict[str, object]:
    return {
        "keys": instrument.kept,
        "presets": instrument.presets,
        "preset": instrument.preset,
        "error": instrument.problem,
        "notices": instrument.notices,
    }


def _algorithm(worker: ViewWorker) -> dict[str, object]:
    method, merged, noise, frames, too_slow = worker.status
    merging = {"active": merged, "noise": noise and round(noise, 2), "frames": round(frames, 1)}
    return {"method": method, "merge": merging, "too_slow": too_slow}


def _h264(worker: ViewWorker) -> dict[str, object]:
    return {"encoder": worker.h264.encoder, "error": worker.h264.error}


def _client(client: Client[Any]) -> dict[str, object]:
    workarounds = dict.fromkeys(("extra_headers", "advance_headers", "dual_final_frames", "zero_data"), False)
    return {"fps": round(client.sent.rate), "key": client.key or "0", "format": client.format, **workarounds}


def _sizes(
    hub: Hub, worker: ViewWorker, params: ViewParams, chosen: Size | None = None
) -> tuple[Size | None, Size | None]:
    """Of the output, and of the real pixels that it is made from."""
    frame, size, shown = worker.latest, None, None
    with contextlib.suppress(ValueError):
        size = hub.limits.checked_size(params, frame)
        size = chosen or size
        shown = pixels_in_view(at_rest(params.sized_for(frame, size)), frame)
    return size, shown


def _sides(size: Size | None) -> dict[str, int]:
    width, height = size or (0, 0)
    return {"width": width, "height": height}


def _ms(seconds: float) -> float:
    return round(1000 * seconds, 2)


def _megabytes(amount: float) -> int | None:
    return round(amount / 1e6) if math.isfinite(amount) else None


def _dropped(service: CameraService) -> int:
    return service.source.status.drops + service.hub.dropped


def _view_controls(params: ViewParams) -> dict[str, object]:
    """In a form that /control takes back."""
    extent = {"size": "x".join(str(side or "") for side in params.size)} if params.size else {"scale": params.scale}
    return {key: getattr(params, key) for key in VIEW_KEYS if key not in ("scale", "size")} | extent


def _output(sink: Background[Any]) -> dict[str, object]:
    return {"active": sink.active, "error": sink.error, "encoder": sink.encoder, "dropped": sink.dropped}


def metrics(service: CameraService, clients: int, sent_bytes: int, temperatures: Temperatures | None) -> str:
    hub, outputs = service.hub, service.outputs.items()
    encoded, h264 = hub.jpeg.encoded, hub.h264.encoded
    families: list[tuple[str, str, dict[str, float]]] = [
        ("camera_online", "1 while the camera gives frames", {"": int(service.fault is None)}),
        ("clients", "Open streams", {"": clients}),
        ("views", "Views besides the shared one", {"": len(hub.workers) - 1}),
        ("memory_budget_bytes", "Memory for views and encoders", {"": hub.budget.total}),
        ("memory_used_bytes", "Estimated use of that memory", {"": round(hub.budget.used)}),
        ("sent_bytes_total", "Bytes sent to streams", {"": sent_bytes}),
        ("frames_captured_total", "Frames read from the source", {"": hub.captured.count}),
        ("frames_scaled_total", "Frames scaled", {"": hub.scaled.count}),
        ("frames_encoded_total", "Frames encoded as JPEG for clients", {"": encoded.count}),
        ("frames_dropped_total", "Frames that a stage was too slow for", {"": _dropped(service)}),
        ("frames_damaged_total", "Frames that arrived broken", {"": service.source.status.damaged}),
        ("scale_seconds", "Recent mean time to scale a frame", {"": hub.shared.scaled.seconds}),
        ("encode_seconds", "Recent mean time to encode a JPEG", {"": encoded.seconds}),
        ("h264_encoders", "H.264 encoders that are running", {"": sum(each.h264.active for each in hub.workers)}),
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
