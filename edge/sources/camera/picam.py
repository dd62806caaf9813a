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
from edge.sources.camera import modes, picam_manager
from edge.sources.camera.faults import CameraFault
from edge.sources.camera.messages import (
    BufferLayout,
    FrameReady,
    OpenCamera,
    StillReady,
    StreamsStarted,
    shared_copy,
    still_seconds,
)
from edge.sources.camera.picam_buffers import FORMAT_NAMES, frame_buffer, read_layout
from edge.sources.camera.picam_configs import StreamConfig, still_configs, stream_configs
from edge.sources.camera.picam_controls import LibcameraControls, readings_in
from edge.sources.camera.webcam_controls import WebcamControls
from edge.sources.camera.webcam_formats import PACKINGS, candidate_formats, finest_mode, largest_mode
from edge.sources.status import CameraReadings, SourceStatus

_WAIT_SECONDS = 0.2
# The parent lets go of the old buffers only as its frames pass out of use.
_RESUME_TRIES = 5
_USB_SETTLING_FRAMES = 3


class PiCamera:
    """Lends the camera's own buffers. picamera2 syncs the CPU's cache when a request completes, for all who map it."""

    def __init__(self, request: OpenCamera) -> None:
        self.warnings: list[str] = []
        self._options, self._wanted = request.options, request.controls
        self._held: dict[int, Any] = {}
        self._numbers = itertools.count()
        self._job = None
        self._metadata: dict[str, Any] = {}
        try:
            self._camera = picam_manager.open_camera(picam_manager.number(request.name) or 0)
            self._start_streams(request)
        except Exception as error:
            raise picam_manager.explained(error) from error

    def capture(self) -> FrameReady | None:
        request = self._next_request()
        if request is None:
            return None
        number = next(self._numbers)
        self._held[number], self._metadata = request, request.get_metadata()
        buffers = tuple(frame_buffer(request, stream, is_usb=not self._mode) for stream in self._streams)
        timestamp, duration = (self._metadata.get(name, 0) for name in ("SensorTimestamp", "FrameDuration"))
        return FrameReady(number, buffers, timestamp, duration * 1000, self._readings(self._metadata))

    def release(self, number: int) -> None:
        if request := self._held.pop(number, None):  # A stop has released them all.
            request.release()

    def apply(self, controls: CameraControls) -> None:
        self._wanted = controls
        if self._webcam:
            self.warnings += self._webcam.apply(controls)
        else:
            self._controls.apply(controls)

    def capture_still(self) -> StillReady:
        sensitivity = self._sensitivity()

        def hold_exposure() -> None:
            self._controls.hold(self._wanted, self._metadata, sensitivity / self._sensitivity())

        self._stop()
        sensor = {"output_size": self._camera.sensor_resolution}
        self._start_first(self._still_configs, self._camera.create_still_configuration, sensor, hold_exposure)
        for _ in range(0 if self._mode else _USB_SETTLING_FRAMES):
            self._awaited_request().release()
        request = self._awaited_request()
        try:
            buffer, metadata = frame_buffer(request, "main", is_usb=not self._mode), request.get_metadata()
            with mmap.mmap(buffer.descriptor, buffer.bytes_used, prot=mmap.PROT_READ) as memory:
                copy = shared_copy(memory)
        finally:
            request.release()
        return StillReady(self._layout("main"), copy, metadata.get("SensorTimestamp", 0), self._readings(metadata))

    def resume(self) -> None:
        self._stop()
        for _ in range(_RESUME_TRIES - 1):
            with contextlib.suppress(CameraFault):
                self._stream([self._config])
                return
            time.sleep(_WAIT_SECONDS)
        self._stream([self._config])

    def close(self) -> None:
        self._stop()
        if self._webcam:
            self._webcam.apply(CameraControls())
        self._camera.close()

    def _start_streams(self, request: OpenCamera) -> None:
        camera, options = self._camera, self._options
        available = picam_manager.sensor_modes(camera)  # This reconfigures the camera, so it comes first.
        self._mode = mode = modes.choose_mode(available, options) if available else None
        rate = min(options.fps or DEFAULT_FPS, mode.fps) if mode else None
        self._controls = LibcameraControls(camera, rate or DEFAULT_FPS)
        # libcamera passes on few of a webcam's controls, and neither its rates nor its refusals.
        node = None if mode else v4l2.node_of(camera.camera_properties.get("SystemDevices", ()))
        self._webcam = WebcamControls(node) if node else None
        format = FORMAT_NAMES.get(options.capture_format or "", "YUV420")
        if mode:
            configs = stream_configs(mode, options, request.shown, format)
            self._still_configs = still_configs(camera.sensor_resolution, camera.platform.name)
        else:
            configs, self._still_configs = self._usb_configs(node, format)
        self._stream(configs)
        self._streams = ("lores", "main") if self._config.lores else ("main",)
        layouts = tuple(map(self._layout, self._streams))
        finest = layouts[-1].size
        status = SourceStatus(
            f"{camera.camera_properties['Model']} ({layouts[-1].packing})",
            size=finest if self._config == configs[-1] else configs[-1].main,
            rate=rate,
            sensor_mode=mode.name if mode else None,
            view=modes.view(mode, finest) if mode else None,
            controls=self._webcam.limits if self._webcam else self._controls.limits,
            detail=finest,
        )
        self.started = StreamsStarted(layouts, status, self._config.buffer_count, self._has_better_still(finest))

    def _usb_configs(self, node: str | None, format: str) -> tuple[list[StreamConfig], list[StreamConfig]]:
        """For the stream, and for a still."""
        usual = StreamConfig(self._options.capture_size or USB_CAPTURE_SIZE, format)
        self._configure(usual, self._camera.create_video_configuration, {})
        usual = usual._replace(main=self._layout("main").size)
        if node is None:
            return [usual], [usual._replace(main=self._camera.sensor_resolution)]
        device = v4l2.describe(node)
        readable = [fourcc for fourcc in device.formats if PACKINGS.get(fourcc) in FORMAT_NAMES]
        named = self._layout("main").packing if self._options.capture_format in FORMAT_NAMES else None
        usb_modes = v4l2.capture_modes(node, candidate_formats(device._replace(formats=readable), named))

        def configs_for(usb_mode: v4l2.CaptureMode | None) -> list[StreamConfig]:
            return [StreamConfig(usb_mode.size, FORMAT_NAMES[PACKINGS[usb_mode.fourcc]])] if usb_mode else []

        fps = self._options.fps or DEFAULT_FPS
        finest = None if self._options.capture_size else finest_mode(usb_modes, usual.main, fps)
        return [*configs_for(finest), usual], configs_for(largest_mode(usb_modes, usual.main)) or [usual]

    def _has_better_still(self, finest: Size) -> bool:
        best = self._still_configs[0]
        return math.prod(best.main) > math.prod(finest) or best.format == FORMAT_NAMES["rgb48"]

    def _stream(self, configs: Sequence[StreamConfig]) -> None:
        def prepare() -> None:
            if self._mode:
                self._controls.apply(self._wanted, is_running=False)
                # After a still, the automatic controls go on from where they were, and the picture does not flash.
                self._controls.hold(self._wanted, self._metadata, extra_gain=1)

        sensor = {"output_size": self._mode.size, "bit_depth": self._mode.bits} if self._mode else {}
        self._config, fault = self._start_first(configs, self._camera.create_video_configuration, sensor, prepare)
        if self._config.main != configs[0].main:
            self.warnings.append(
                "gives {}x{}, since at {}x{} it {}".format(*self._config.main, *configs[0].main, fault)
            )
        self.apply(self._wanted)

    def _start_first(
        self,
        configs: Sequence[StreamConfig],
        create: Callable[..., Any],
        sensor: dict[str, Any],
        prepare: Callable[[], None],
    ) -> tuple[StreamConfig, CameraFault | None]:
        """The configuration that started, and why the one before it did not."""
        fault = None
        for config in configs:
            try:
                self._configure(config, create, sensor)
                prepare()
                self._camera.start()
                return config, fault
            except (OSError, RuntimeError) as error:
                fault = picam_manager.explained(error)
        assert fault
        raise fault

    def _configure(self, config: StreamConfig, create: Callable[..., Any], sensor: dict[str, Any]) -> None:
        from libcamera import ColorSpace

        configuration = create(
            main={"size": config.main, "format": config.format},
            lores=config.lores and {"size": config.lores, "format": "YUV420"},
            sensor=sensor,
            raw=None,
            buffer_count=config.buffer_count,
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

    def _readings(self, metadata: dict[str, Any]) -> CameraReadings:
        return self._webcam.readings() if self._webcam else readings_in(metadata)

    def _sensitivity(self) -> float:
        """Of the mode: binning may double it."""
        return float(self._camera.camera_properties.get("SensorSensitivity", 1))
