"""The work of `edge stack`."""

import itertools
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from edge.correct.stage import CorrectionStage
from edge.errors import EdgeError, InputError
from edge.frames.frame import Frame
from edge.frames.tags import Tags
from edge.geometry.sizes import view_size
from edge.geometry.streams import finest_stream
from edge.jobs.inputs import open_input
from edge.jobs.plan import JobPlan, true_to_size, unsigned_if_ordinary
from edge.jobs.progress import progress
from edge.jobs.scaling import plan_scaling, with_stated_unit
from edge.options.address import is_url
from edge.options.files import InputOptions, OutputOptions
from edge.options.source import CameraControls, SourceOptions
from edge.options.stack import LIVE_FRAMES
from edge.options.view import ViewOptions
from edge.sinks.files.atomic import OverwriteGuard
from edge.sinks.files.opening import holds_signed, is_pipe, names_folder, names_pictures, open_sink
from edge.sources.files.base import FileSource
from edge.streaming.ends import Origin, Sink
from edge.streaming.interrupts import raise_if_lost
from edge.view.stack.stacker import Stacker, StackProgress, StackSummary, UnfitFrameError, stacked_unit

log = logging.getLogger(__name__)

NamedFrames = Iterator[tuple[Frame, str | None]]


def corrector(options: ViewOptions) -> Callable[[Frame], Frame]:
    """The correction stage, for the one stream that is stacked."""
    stage = CorrectionStage()
    stage.check(options)
    return lambda frame: stage(replace(finest_stream(frame), finer=None), options, shown=options.tones)


@dataclass(frozen=True)
class StackJob:
    view: ViewOptions
    depth: int | None
    reading: InputOptions
    writing: OutputOptions

    def from_file(self, name: str, target: str) -> None:
        _check_names(name, target)
        with open_input(name, self.reading) as source:
            OverwriteGuard(name, *source.paths).check(target)
            view = with_stated_unit(self.view, source)
            plan = plan_scaling(replace(view, steady=False), source, names_pictures(target))
            frames = self._frames_of(source, target)
            if (head := next(frames, None)) is None:
                raise InputError(f"{source.name} holds no frames")
            first, frames = head[0], itertools.chain([head], frames)
            tags = _for_one_picture(true_to_size(plan, source.size)[1], self.depth in (None, first.bits))
            tags = replace(tags, temperature=stacked_unit(view, first, self.depth))
            count = min(filter(None, (source.frame_count, self.reading.frames)), default=None)
            with self._sink(target, source, tags) as sink:
                try:
                    picture, summary = self._stacked(frames, count, _sized(view, plan, source))
                except UnfitFrameError as error:
                    raise InputError(f"{source.name}: {error}") from None
                calibrated, _ = true_to_size(plan._replace(transform=lambda _: picture), source.size)
                sink.write(calibrated(first))
        log.info("%s", summary)

    def from_camera(self, options: SourceOptions, controls: CameraControls, target: str) -> None:
        from edge.correct.flatfiles import camera_tags
        from edge.live.balance import with_balance_of
        from edge.sources.live import open_live
        from edge.sources.livesource import STARTING
        from edge.streaming.newest import Newest

        _check_names(options.source or "", target)
        count = self.reading.frames or LIVE_FRAMES
        tags = Tags(temperature=None if self.view.tones or self.depth else self.view.temperature)
        with Newest(camera := open_live(options, controls)) as source:
            view = with_balance_of(camera, self.view)
            fresh = ((frame, None) for frame in source if frame.fault != STARTING and not frame.repeated)
            if self.depth == 16 and (sample := next((frame for frame, _ in fresh), None)):  # It may serve as a flat.
                tags = camera_tags(sample, Tags(temperature=stacked_unit(view, sample, self.depth)))
            with self._sink(target, Origin(), tags) as sink:
                picture, summary = self._stacked(itertools.islice(fresh, count), count, view, live=True)
                sink.write(picture)
        log.info("%s", summary)

    def _stacked(
        self, frames: NamedFrames, count: int | None, options: ViewOptions, *, live: bool = False
    ) -> tuple[Frame, StackSummary]:
        """`live` frames cannot be read again, so those before a bad one are kept."""
        shown = 0

        def report(state: StackProgress) -> None:
            nonlocal shown
            raise_if_lost()
            while shown < round(100 * state.solved):
                shown += 1
                advance()

        stacker, correct = Stacker(options, depth=self.depth, progress=report), corrector(options)
        with progress(count, "frames") as advance:
            for frame, label in frames:
                try:
                    stacker.add(correct(frame), label)
                except EdgeError as error:
                    if not (live and stacker.frames):
                        raise
                    log.warning("%s; the stack ends there", error)
                    break
                advance()
        with progress(100, "hundredths solved") as advance:
            return stacker.finish()

    def _frames_of(self, source: FileSource, target: str) -> NamedFrames:
        ordinary = unsigned_if_ordinary(lambda frame: frame, source)
        keeps_sign = holds_signed(target) or self.view.tones
        for frame, label in itertools.islice(self._named(source), self.reading.frames):
            yield frame if keeps_sign else ordinary(frame), label

    def _named(self, source: FileSource) -> NamedFrames:
        """A folder's frames go by the names of their files."""
        if not source.paths:
            yield from ((frame, None) for frame in source)
        for path in source.paths:
            try:
                with open_input(str(path), self.reading) as member:
                    for page, frame in enumerate(member):
                        yield frame, f"frame {page + 1} of {path.name}" if page else path.name
            except InputError as error:
                if not self.reading.skip_damaged:
                    raise
                log.warning("%s; it is left out", error)

    def _sink(self, target: str, source: Origin, tags: Tags) -> Sink:
        still = Origin()
        still.name, still.raw = source.name, source.raw
        return open_sink(target, still, tags, self.writing)


def _check_names(name: str, target: str) -> None:
    if not name or not target:
        raise InputError("IN and OUT cannot be empty")
    if is_url(target) or names_folder(target) or not (names_pictures(target) or is_pipe(target)):
        raise InputError(
            "a stack is one picture, so OUT must be a name such as still.png, still.tif or still.jpg, or -"
        )
    OverwriteGuard(name).check(target)


def _sized(options: ViewOptions, plan: JobPlan, source: FileSource) -> ViewOptions:
    """With the size that `edge scale` gives, which makes pixels square."""
    stretch, (width, height) = plan.stretch(source.size), view_size(options, source.size)
    zoom = Fraction(str(options.zoom))
    return replace(options, size=(int(width * stretch.across / zoom), int(height * stretch.down / zoom)))


def _for_one_picture(tags: Tags, same_depth: bool) -> Tags:
    """What a TIFF says of its values holds for their stack, unless that has another depth."""
    kept = (replace(each, axes=(), metadata={}) for each in tags.stacks[:1] if same_depth and each.value_metadata)
    return replace(tags, stacks=tuple(kept))
