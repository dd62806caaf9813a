"""Runs an operation from IN to OUT."""

import contextlib
import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from edge.errors import InputError
from edge.frames.frame import Frame
from edge.frames.tags import DEFAULT_RATE, note
from edge.jobs.inputs import open_input
from edge.jobs.plan import Operation, true_to_size, unsigned_if_ordinary
from edge.jobs.progress import progress
from edge.jobs.series import PictureSeries
from edge.options.address import is_url
from edge.options.files import InputOptions, OutputOptions
from edge.options.source import SIMULATED
from edge.sinks.files.atomic import OverwriteGuard, output_folder
from edge.sinks.files.formats import PICTURE_FORMATS
from edge.sinks.files.opening import (
    holds_signed,
    is_pipe,
    names_file,
    names_folder,
    names_pictures,
    open_sink,
    usable_options,
)
from edge.sources.files.base import FileSource
from edge.sources.files.folder import list_pictures
from edge.streaming.head import Head
from edge.streaming.pipeline import run_pipeline

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FileJob:
    operation: Operation
    reading: InputOptions
    writing: OutputOptions

    def run(self, source: str, target: str) -> None:
        """A folder's bad pictures are reported one by one, and raise InputError once the rest are done."""
        if not source or not target:
            raise InputError("IN and OUT cannot be empty")
        if is_url(target):
            raise InputError("OUT cannot be a URL; 'edge serve --publish' sends video to an RTSP server")
        OverwriteGuard(source).check(target)
        if source not in ("-", *SIMULATED) and not is_url(source) and Path(source).is_dir() and not names_file(target):
            failures = self._convert_folder(Path(source), Path(target))
        else:
            failures = self._convert_stream(source, target)
        if failures and self.reading.skip_damaged:
            log.warning("%s: skipped %d of its pictures; the others were written to %s", source, failures, target)
        elif failures:
            raise InputError(f"{failures} of the pictures in {source} failed; the others were written to {target}")

    def _convert_stream(self, name: str, target: str) -> int:
        limit = self.reading.frames
        if (name in SIMULATED or is_url(name)) and not limit and not is_pipe(target):
            what = name if name in SIMULATED else "a network camera"
            raise InputError(f"{what} never ends; say how many frames to take, as with --frames 90")
        with open_input(name, self.reading) as source, contextlib.ExitStack() as stack:
            if source.is_picture and source.frame_count == 1 and name != "-" and names_folder(target):
                stack.enter_context(output_folder(Path(target)))
                target = str(Path(target, self._output_name(Path(name))))
            OverwriteGuard(name, *source.paths).check(target)
            head = Head(source, limit)
            with progress(head.frame_count, "frames") as advance:
                self._convert(source, head, target, advance)
            return source.failures

    def _convert_folder(self, folder: Path, target: Path) -> int:
        inputs = list_pictures(folder, self.reading.raw)
        paths, guard, failures = inputs[: self.reading.frames], OverwriteGuard(*inputs), 0
        series = PictureSeries(self.operation, self.reading.fps or DEFAULT_RATE)
        names = [self._output_name(path) for path in paths]
        writing = usable_options(self.writing, str(target), names)
        with output_folder(target), progress(len(paths), "pictures") as advance:
            for path, name in zip(paths, names, strict=True):
                try:
                    guard.check(output := target / name)
                    job = replace(self, operation=series.plan, writing=usable_options(writing, None, [name]))
                    job._convert_member(path, output)
                except ValueError as error:
                    named = str(error).startswith((str(folder), str(target)))
                    log.error("%s", error if named else f"{path}: {error}")
                    failures += 1
                advance()
        if failures == len(paths):
            raise InputError(f"none of the pictures in {folder} could be written")
        if self.reading.fps and not series.is_timed:
            note(str(target), "holds pictures, which have no frame rate, so --fps is ignored")
        return failures

    def _convert_member(self, path: Path, target: Path) -> None:
        if target.name != path.name and path.with_name(target.name).exists():
            raise InputError(f"{path}: its output would have the name of {target.name}'s; rename it")
        with open_input(str(path), replace(self.reading, fps=None)) as source:
            self._convert(source, Head(source, None), str(target), lambda: None)

    def _convert(self, source: FileSource, head: Head, target: str, advance: Callable[[], object]) -> None:
        plan = self.operation(source, names_pictures(target))
        if plan.merges and head.frame_count == 1:
            note(source.name, "one frame has nothing to merge with, so --merge is ignored")
        step, tags = true_to_size(plan, source.size)
        if not holds_signed(target):
            step = unsigned_if_ordinary(step, source)

        def transform(frame: Frame) -> Frame:
            result = step(frame)
            advance()
            return result

        with open_sink(target, source, tags, self.writing) as sink:
            run_pipeline(head, transform, sink)

    def _output_name(self, path: Path) -> str:
        return path.name if self.reading.raw or path.suffix.lower() in PICTURE_FORMATS else f"{path.name}.png"
