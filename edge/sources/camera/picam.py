"""Cameras that picamera2 drives: a Pi's own, and webcams. Only a camera's own process may open one."""

import contextlib
import itertools
import math
import mmap
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from edge.core.types import Size
from edge.device import v4l2
from edge.options.source import DEFAULT_FPS, USB_CAPTURE_SIZE, CameraControls
from edge.sources.camera import modes, picam_manager
from edge.sources.camera.faults import CameraFault, OutOfBuffers
from edge.sources.camera.messages import (
    SETTLING_SECONDS,
    BufferLayout,
    FrameReady,
    OpenCamera,
    StillReady,
    StreamsStarted,
    SwitchFailed,
    shared_copy,
    still_seconds,
)
from edge.sources.camera.picam_buffers import FORMAT_NAMES, frame_buffer, is_mono, read_layout
from edge.sources.camera.picam_configs import StreamConfig, still_configs, stream_configs, usb_configs
from edge.sources.camera.picam_controls import LibcameraControls, balance_in, readings_in
from edge.sources.camera.picam_tuning import algorithms_in_use, caveats, gamma_curve, named_tuning
from edge.sources.camera.webcam_controls import WebcamControls
from edge.sources.status import CameraReadings, SourceStatus

_WAIT_SECONDS = 0.2
# The parent lets go of the old buffers only as its frames pass out of use.
_RESUME_TRIES = 5
_USB_SETTLING_FRAMES = 3
# A Pi 5's temporal filter starts anew with the camera, and until it has taken over a spatial one blurs the frames.
_TEMPORAL_SETTLING_FRAMES = 8


class PiCamera:
    """Lends the camera's own buffers. picamera2 syncs the CPU's cache when a request completes, for all who map it."""

    def __init__(self, request: OpenCamera) -> None:
        self.warnings: list[str] = []
        self._options, self._wanted, self._shown = request.options, request.controls, request.shown
        self._format = FORMAT_NAMES.get(request.options.capture_format or "", "YUV420")
        self._setting = request.controls.sensor_mode
        self._held: dict[int, Any] = {}
        self._numbers = itertools.count()
        self._job = None
        self._metadata: dict[str, Any] = {}
        self._metadata_sensitivity = 1.0
        self._platform = ""
        try:
            self._open(picam_manager.number(request.name) or 0)
        except Exception as error:
            fault = picam_manager.explained(error, self._platform)
            if isinstance(fault, OutOfBuffers) and (request.options.capture_size or self._setting):
                fault = CameraFault(f"{fault}. A smaller --capture-size or --sensor-mode needs less")
            raise fault from error

    @property
    def wants_other_mode(self) -> bool:
        setting = self._wanted.sensor_mode
        return bool(self._mode) and setting != self._setting and self._modes.choose(setting) != self._mode

    def capture(self) -> FrameReady | None:
        request = self._next_request()
        if request is None:
            return None
        number = next(self._numbers)
        self._held[number], self._metadata = request, request.get_metadata()
        self._metadata_sensitivity = self._sensitivity()
        buffers = tuple(frame_buffer(request, stream, is_usb=not self._mode) for stream in self._streams)
        timestamp, duration = (self._metadata.get(name, 0) for name in ("SensorTimestamp", "FrameDuration"))
        balance = self._webcam.balance() if self._webcam else balance_in(self._metadata)
        return FrameReady(number, buffers, timestamp, duration * 1000, self._readings(self._metadata), balance)

    def release(self, number: int) -> None:
        if request := self._held.pop(number, None):  # A stop has released them all.
            request.release()

    def apply(self, controls: CameraControls) -> None:
        self._wanted = controls
        if self._webcam:
            self.warnings += self._webcam.apply(controls)
        else:
            self._controls.apply(controls, self._fps)

    def capture_still(self) -> StillReady:
        self._stop()
        sensor = {"output_size": self._camera.sensor_resolution}
        self._start_first(self._still_configs, self._camera.create_still_configuration, sensor, self._hold_exposure)
        request = self._settled_request()
        try:
            buffer, metadata = frame_buffer(request, "main", is_usb=not self._mode), request.get_metadata()
            with mmap.mmap(buffer.descriptor, buffer.bytes_used, prot=mmap.PROT_READ) as memory:
                copy = shared_copy(memory)
        finally:
            request.release()
        return StillReady(self._layout("main"), copy, metadata.get("SensorTimestamp", 0), self._readings(metadata))

    def resume(self) -> SwitchFailed | None:
        self._stop()
        failure = None
        if self.wants_other_mode:
            setting = self._wanted.sensor_mode
            try:
                _retried(lambda: self._start_mode(self._modes.choose(setting), is_switch=True))
            except CameraFault as fault:
                failure = SwitchFailed(setting, str(fault))
                self._wanted = replace(self._wanted, sensor_mode=self._setting)
            else:
                self._setting = setting
                return None
        _retried(lambda: self._stream(self._mode, [self._config]))
        return failure

    def close(self) -> None:
        self._stop()
        if self._webcam:
            self._webcam.apply(CameraControls())
        self._camera.close()

    def _open(self, position: int) -> None:
        tuning = named_tuning(picam_manager.import_picamera2(), self._options.tuning_file)
        self._camera = camera = picam_manager.open_camera(position, tuning)
        self._platform = camera.platform.name
        listed = picam_manager.sensor_modes(camera)  # This reconfigures the camera, so it comes first.
        self._modes = modes.SensorModes(listed, camera.sensor_resolution, self._options)
        self._controls = LibcameraControls(camera)
        self._algorithms = algorithms_in_use(camera, tuning, is_mono=is_mono(camera)) if listed else {}
        found = caveats(camera, self._algorithms) if listed else ()
        self._caveats = tuple(caveat for caveat in found if caveat.control in self._controls.limits)
        # libcamera passes on few of a webcam's controls, and neither its rates nor its refusals.
        node = None if listed else v4l2.node_of(camera.camera_properties.get("SystemDevices", ()))
        self._webcam = WebcamControls(node) if node else None
        if listed:
            self._still_configs = still_configs(camera.sensor_resolution, self._platform)
            self._start_mode(self._modes.choose(self._setting), is_switch=False)
        else:
            self._start_usb(node)

    def _start_mode(self, mode: modes.SensorMode, *, is_switch: bool) -> None:
        """A switch to a finer mode is pointless if its pixels do not all come through."""
        configs = stream_configs(mode, self._options, self._shown, self._format)
        needs_all = is_switch and self._mode is not None and mode.size > self._mode.size
        self._stream(mode, [config for config in configs if not needs_all or config.main == configs[0].main])
        self._describe(configs)

    def _start_usb(self, node: str | None) -> None:
        usual = StreamConfig(self._options.capture_size or USB_CAPTURE_SIZE, self._format)
        self._configure(usual, self._camera.create_video_configuration, {})
        given = self._layout("main")
        usual = usual._replace(main=given.size)
        configs, self._still_configs = [usual], [usual._replace(main=self._camera.sensor_resolution)]
        if node:
            packing = given.packing if self._options.capture_format in FORMAT_NAMES else None
            configs, self._still_configs = usb_configs(node, usual, packing, self._options)
        if self._options.tuning_file:
            self.warnings.append("is a USB camera, so tuning_file is ignored")
        self._stream(None, configs)
        self._describe(configs)

    def _describe(self, configs: Sequence[StreamConfig]) -> None:
        """The last of the configurations that could be tried has the nominal size."""
        mode = self._mode
        self._streams = ("lores", "main") if self._config.lores else ("main",)
        layouts = tuple(map(self._layout, self._streams))
        finest = layouts[-1].size
        status = SourceStatus(
            f"{self._camera.camera_properties['Model']} ({layouts[-1].packing})",
            size=finest if self._config == configs[-1] else configs[-1].main,
            rate=self._fps if mode else None,
            sensor_mode=mode.name if mode else None,
            gamma_curve=gamma_curve(self._algorithms) if mode else None,
            view=modes.view(mode, finest) if mode else None,
            controls=self._webcam.limits if self._webcam else self._controls.limits,
            detail=finest,
            lag=(self._webcam or self._controls).LAG,
            finer_mode=self._modes.finer(mode) if mode and self._config.main == configs[0].main else None,
        )
        has_better_still = self._has_better_still(finest)
        self.started = StreamsStarted(
            layouts, status, self._config.buffer_count, has_better_still, mode, self._modes, self._caveats
        )

    def _has_better_still(self, finest: Size) -> bool:
        best = self._still_configs[0]
        return math.prod(best.main) > math.prod(finest) or best.format == FORMAT_NAMES["rgb48"]

    def _stream(self, mode: modes.SensorMode | None, configs: Sequence[StreamConfig]) -> None:
        fps = self._modes.rate(mode) if mode else DEFAULT_FPS

        def prepare() -> None:
            if mode:
                self._controls.apply(self._wanted, fps, is_running=False)
                # After a stop, the automatic controls go on from where they were, and the picture does not flash.
                self._hold_exposure()

        sensor = {"output_size": mode.size, "bit_depth": mode.bits} if mode else {}
        self._config, fault = self._start_first(configs, self._camera.create_video_configuration, sensor, prepare)
        self._mode: modes.SensorMode | None = mode
        self._fps = fps
        if self._config.main != configs[0].main:
            self.warnings.append(
                "gives {}x{}, since at {}x{} it {}".format(*self._config.main, *configs[0].main, fault)
            )
        self.apply(self._wanted)

    def _hold_exposure(self) -> None:
        self._controls.hold(self._wanted, self._metadata, self._metadata_sensitivity / self._sensitivity())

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
                fault = picam_manager.explained(error, self._platform)
        assert fault
        raise fault

    def _configure(self, config: StreamConfig, create: Callable[..., Any], sensor: dict[str, Any]) -> None:
        from libcamera import ColorSpace

        configuration = create(
            main={"size": config.main, "format": config.format},
            lores=config.lores and {"size": config.lores, "format": "YUV420"},
            sensor=sensor,
            raw={"size": sensor["output_size"]} if sensor and config.is_smaller_with_raw else None,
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

    def _settled_request(self) -> Any:
        """With long exposures it takes an earlier frame, rather than keep the streams waiting for minutes."""
        is_temporal = self._platform == "PISP" and self._wanted.isp_denoise != "off"
        count = _TEMPORAL_SETTLING_FRAMES * is_temporal if self._mode else _USB_SETTLING_FRAMES
        deadline = time.monotonic() + SETTLING_SECONDS
        for _ in range(count):
            request = self._awaited_request()
            if time.monotonic() > deadline:
                return request
            request.release()
        return self._awaited_request()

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


def _retried(start: Callable[[], None]) -> None:
    for _ in range(_RESUME_TRIES - 1):
        with contextlib.suppress(CameraFault):
            return start()
        time.sleep(_WAIT_SECONDS)
    return start()
