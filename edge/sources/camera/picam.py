"""Cameras that picamera2 drives: a Pi's own, and webcams. Only a camera's own process may open one."""

import contextlib
import itertools
import math
import mmap
import time
from collections.abc import Callable, Sequence
from typing import Any

from edge.core.types import Size
from edge.device import v4l2
from edge.options.source import DEFAULT_FPS, USB_CAPTURE_SIZE, CameraControls
from edge.sources.camera import modes, pistack
from edge.sources.camera.controls import LibcameraControls, readings_in
from edge.sources.camera.faults import CameraFault
from edge.sources.camera.link import BufferLayout, Filled, Open, Opened, Shot, shared_copy, still_seconds
from edge.sources.camera.pibuffers import FORMAT_NAMES, filled_part, read_layout
from edge.sources.camera.plans import Plan, still_plans, stream_plans
from edge.sources.camera.webcam_controls import WebcamControls
from edge.sources.camera.webcam_formats import PACKINGS, candidate_formats, finest_mode, largest_mode
from edge.sources.status import Readings, SourceStatus

_WAIT_SECONDS = 0.2
# The parent lets go of the old buffers only as its frames pass out of use.
_RESUME_TRIES = 5
_USB_SETTLING_FRAMES = 3


class PiCamera:
    """Lends the camera's own buffers. picamera2 syncs the CPU's cache when a request completes, for all who map it."""

    def __init__(self, request: Open) -> None:
        self.notices: list[str] = []
        self._options, self._wanted = request.options, request.controls
        self._held: dict[int, Any] = {}
        self._numbers = itertools.count()
        self._job = None
        self._metadata: dict[str, Any] = {}
        try:
            self._camera = pistack.open_camera(pistack.number(request.name) or 0)
            self._begin(request)
        except Exception as error:
            raise pistack.explained(error) from error

    def capture(self) -> Filled | None:
        request = self._next_request()
        if request is None:
            return None
        number = next(self._numbers)
        self._held[number], self._metadata = request, request.get_metadata()
        parts = tuple(filled_part(request, stream, is_usb=not self._mode) for stream in self._streams)
        timestamp, duration = (self._metadata.get(name, 0) for name in ("SensorTimestamp", "FrameDuration"))
        return Filled(number, parts, timestamp, duration * 1000, self._readings(self._metadata))

    def release(self, number: int) -> None:
        if request := self._held.pop(number, None):  # A stop has released them all.
            request.release()

    def apply(self, controls: CameraControls) -> None:
        self._wanted = controls
        if self._webcam:
            self.notices += self._webcam.apply(controls)
        else:
            self._controls.apply(controls)

    def shoot(self) -> Shot:
        sensitivity = self._sensitivity()

        def hold_exposure() -> None:
            self._controls.hold(self._wanted, self._metadata, sensitivity / self._sensitivity())

        self._stop()
        sensor = {"output_size": self._camera.sensor_resolution}
        self._start_first(self._still_plans, self._camera.create_still_configuration, sensor, hold_exposure)
        for _ in range(0 if self._mode else _USB_SETTLING_FRAMES):
            self._awaited_request().release()
        request = self._awaited_request()
        try:
            part, metadata = filled_part(request, "main", is_usb=not self._mode), request.get_metadata()
            with mmap.mmap(part.descriptor, part.length, prot=mmap.PROT_READ) as memory:
                copy = shared_copy(memory)
        finally:
            request.release()
        return Shot(self._layout("main"), copy, metadata.get("SensorTimestamp", 0), self._readings(metadata))

    def resume(self) -> None:
        self._stop()
        for _ in range(_RESUME_TRIES - 1):
            with contextlib.suppress(CameraFault):
                self._stream([self._plan])
                return
            time.sleep(_WAIT_SECONDS)
        self._stream([self._plan])

    def close(self) -> None:
        self._stop()
        if self._webcam:
            self._webcam.apply(CameraControls())
        self._camera.close()

    def _begin(self, request: Open) -> None:
        camera, options = self._camera, self._options
        available = pistack.sensor_modes(camera)  # This reconfigures the camera, so it comes first.
        self._mode = mode = modes.choose_mode(available, options) if available else None
        rate = min(options.fps or DEFAULT_FPS, mode.fps) if mode else None
        self._controls = LibcameraControls(camera, rate or DEFAULT_FPS)
        # libcamera passes on few of a webcam's controls, and neither its rates nor its refusals.
        node = None if mode else v4l2.node_of(camera.camera_properties.get("SystemDevices", ()))
        self._webcam = WebcamControls(node) if node else None
        format = FORMAT_NAMES.get(options.capture_format or "", "YUV420")
        if mode:
            plans = stream_plans(mode, options, request.shown, format)
            self._still_plans = still_plans(camera.sensor_resolution, camera.platform.name)
        else:
            plans, self._still_plans = self._usb_plans(node, format)
        self._stream(plans)
        self._streams = ("lores", "main") if self._plan.lores else ("main",)
        layouts = tuple(map(self._layout, self._streams))
        finest = layouts[-1].size
        status = SourceStatus(
            f"{camera.camera_properties['Model']} ({layouts[-1].packing})",
            size=finest if self._plan == plans[-1] else plans[-1].main,
            rate=rate,
            sensor_mode=mode.name if mode else None,
            view=modes.view(mode, finest) if mode else None,
            controls=self._webcam.limits if self._webcam else self._controls.limits,
            detail=finest,
        )
        self.opened = Opened(layouts, status, self._plan.buffer_count, self._has_better_still(finest))

    def _usb_plans(self, node: str | None, format: str) -> tuple[list[Plan], list[Plan]]:
        """For the stream, and for a still."""
        usual = Plan(self._options.capture_size or USB_CAPTURE_SIZE, format)
        self._configure(usual, self._camera.create_video_configuration, {})
        usual = usual._replace(main=self._layout("main").size)
        if node is None:
            return [usual], [usual._replace(main=self._camera.sensor_resolution)]
        device = v4l2.describe(node)
        readable = [fourcc for fourcc in device.formats if PACKINGS.get(fourcc) in FORMAT_NAMES]
        named = self._layout("main").packing if self._options.capture_format in FORMAT_NAMES else None
        usb_modes = v4l2.capture_modes(node, candidate_formats(device._replace(formats=readable), named))

        def plans_for(usb_mode: v4l2.CaptureMode | None) -> list[Plan]:
            return [Plan(usb_mode.size, FORMAT_NAMES[PACKINGS[usb_mode.fourcc]])] if usb_mode else []

        fps = self._options.fps or DEFAULT_FPS
        finest = None if self._options.capture_size else finest_mode(usb_modes, usual.main, fps)
        return [*plans_for(finest), usual], plans_for(largest_mode(usb_modes, usual.main)) or [usual]

    def _has_better_still(self, finest: Size) -> bool:
        best = self._still_plans[0]
        return math.prod(best.main) > math.prod(finest) or best.format == FORMAT_NAMES["rgb48"]

    def _stream(self, plans: Sequence[Plan]) -> None:
        def prepare() -> None:
            if self._mode:
                self._controls.apply(self._wanted, is_running=False)
                # After a still, the automatic controls go on from where they were, and the picture does not flash.
                self._controls.hold(self._wanted, self._metadata, extra_gain=1)

        sensor = {"output_size": self._mode.size, "bit_depth": self._mode.bits} if self._mode else {}
        self._plan, fault = self._start_first(plans, self._camera.create_video_configuration, sensor, prepare)
        if self._plan.main != plans[0].main:
            self.notices.append("gives {}x{}, since at {}x{} it {}".format(*self._plan.main, *plans[0].main, fault))
        self.apply(self._wanted)

    def _start_first(
        self, plans: Sequence[Plan], create: Callable[..., Any], sensor: dict[str, Any], prepare: Callable[[], None]
    ) -> tuple[Plan, CameraFault | None]:
        """The plan that started, and why the one before it did not."""
        fault = None
        for plan in plans:
            try:
                self._configure(plan, create, sensor)
                prepare()
                self._camera.start()
                return plan, fault
            except (OSError, RuntimeError) as error:
                fault = pistack.explained(error)
        assert fault
        raise fault

    def _configure(self, plan: Plan, create: Callable[..., Any], sensor: dict[str, Any]) -> None:
        from libcamera import ColorSpace

        configuration = create(
            main={"size": plan.main, "format": plan.format},
            lores=plan.lores and {"size": plan.lores, "format": "YUV420"},
            sensor=sensor,
            raw=None,
            buffer_count=plan.buffer_count,
            colour_space=ColorSpace.Sycc(),  # JPEG's own, so that a stream needs no conversion.
        )
        self._camera.configure(configuration)

    def _stop(self) -> None:
        # In this order, nothing waits behind a job, and the camera cannot refill a buffer that the parent still reads.
        self._camera.cancel_all_and_flush()
        self._camera.stop()
        job, self._job = self._job, None
        if job:
            with contextlib.suppress(Exception):  # It was cancelled, unless it had its frame already.
                self._camera.wait(job, _WAIT_SECONDS).release()
        for number in list(self._held):
            self.release(number)

    def _next_request(self) -> Any:
        # A job that timed out stays queued and takes the next frame, so the same one must be waited for again.
        self._job = self._job or self._camera.capture_request(wait=False)
        try:
            request = self._camera.wait(self._job, _WAIT_SECONDS)
        except TimeoutError:
            return None
        self._job = None
        return request

    def _awaited_request(self) -> Any:
        deadline = time.monotonic() + still_seconds(self._metadata.get("FrameDuration", 0) / 1e6)
        while (request := self._next_request()) is None:
            if time.monotonic() > deadline:
                raise CameraFault("gives no frames at its full size")
        return request

    def _layout(self, stream: str) -> BufferLayout:
        return read_layout(self._camera, stream, self._options.capture_format)

    def _readings(self, metadata: dict[str, Any]) -> Readings:
        return self._webcam.readings() if self._webcam else readings_in(metadata)

    def _sensitivity(self) -> float:
        """Of the mode: binning may double it."""
        return float(self._camera.camera_properties.get("SensorSensitivity", 1))
