import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import tifffile

import edge
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.live.subscribers.raw import RawRecorder
from edge.options.view import ViewOptions
from edge.sinks.files.archive import Archive
from edge.sinks.files.rawsegment import RawSegment
from tests.live.support import Given, run_out
from tests.support import run_edge

CENTIKELVIN = ViewOptions().given({"temperature": "centikelvin"}).temperature
TIMES_NS = [0, 111_111_111, 222_000_000, 900_000_001, 1_000_000_000, 1_111_000_000]


def random_planes(count, dtype=np.uint16, shape=(6, 8)):
    data = np.random.default_rng(0).bytes(count * np.prod(shape) * np.dtype(dtype).itemsize)
    return np.frombuffer(data, dtype).reshape(count, *shape)


def timed(planes, times=None):
    times = times or range(0, len(planes) * 10**8, 10**8)
    return [Frame.from_array(plane, timestamp_ns=5 * 10**9 + time) for plane, time in zip(planes, times, strict=True)]


def record(folder, frames, seconds=60, quota=None, then=lambda: None):
    hub = Hub(Given(frames, then), ViewParams(mend=False))
    with Archive(folder, quota) as archive, closing(RawRecorder(archive, seconds, hub, CENTIKELVIN)) as recorder:
        run_out(hub)
    return recorder, sorted(folder.iterdir())


@pytest.mark.parametrize(
    ("dtype", "shape"), [("u1", (6, 8)), ("u2", (5, 7)), ("i2", (6, 8)), ("f4", (6, 3)), ("u1", (6, 8, 3))]
)
def test_values_and_times_come_back_exactly(tmp_path, dtype, shape):
    planes = random_planes(6, dtype, shape).copy()
    if dtype == "f4":
        planes[:, 2, 2] = np.nan
    recorder, (path,) = record(tmp_path, timed(planes, TIMES_NS))
    assert tifffile.imread(path, key=slice(None)).tobytes() == planes.tobytes() and not recorder.dropped
    with edge.open(path) as source:
        frames = list(source)
    assert [frame.timestamp_ns for frame in frames] == TIMES_NS
    assert np.stack([frame.planes[0] for frame in frames]).tobytes() == planes.tobytes()


def test_the_file_opens_wherever_a_kill_or_a_power_cut_ends_it(tmp_path, monkeypatch, caplog):
    first, *others = timed(planes := random_planes(3))
    moments, write = [], tifffile.FileHandle.write

    def watched(handle, data):
        count = write(handle, data)
        handle.flush()
        moments.append(next((tmp_path / "raw").iterdir()).read_bytes())
        return count

    with Archive(tmp_path / "raw") as archive, closing(RawSegment(archive, first, None)) as segment:
        monkeypatch.setattr(tifffile.FileHandle, "write", watched)
        for frame in others:
            segment.add(frame)
    counts = set()
    whole = moments[-1]
    for moment in [*moments, *(whole[:length] for length in range(len(whole) // 2, len(whole), 13))]:
        (tmp_path / "cut.tif").write_bytes(moment)
        with edge.open(tmp_path / "cut.tif") as source:
            kept = [frame.planes[0] for frame in source]
        assert np.array_equal(kept, planes[: len(kept)])
        counts.add(len(kept))
    assert counts == {1, 2, 3}
    # A file that grows is opened more than once, and a note is given once only if it is the same each time.
    assert len(set(caplog.messages)) == 1 and "still being recorded" in caplog.messages[0]


def test_scale_joins_the_segments_with_their_values_times_and_unit(tmp_path):
    planes = random_planes(9)
    frames = [replace(frame, bits=14) for frame in timed(planes >> 2)]
    _, paths = record(tmp_path / "raw", frames, seconds=0.4)
    run_edge("scale", tmp_path / "raw", tmp_path / "all.tif", "--scale", 1)
    with tifffile.TiffFile(tmp_path / "all.tif") as tiff:
        assert len(paths) == 3 and np.array_equal(tiff.asarray(key=slice(None)), planes >> 2)
        assert tiff.pages[8].description == "unit: centikelvin; Celsius = -273.15 + 0.01 * sample; time: 0.800000000 s"


def test_an_outage_or_a_new_size_ends_a_segment_and_no_stand_in_is_recorded(tmp_path):
    a, b, c, d, e = timed([*random_planes(4), np.zeros((4, 4), np.uint16)])
    frames = [a, b, replace(c, repeated=True), no_signal((64, 48), "gone", c.timestamp_ns), d, e]
    _, paths = record(tmp_path, frames)
    assert [tifffile.imread(path, key=slice(None)).shape for path in paths] == [(2, 6, 8), (6, 8), (4, 4)]


def test_the_quota_deletes_the_oldest(tmp_path):
    planes = random_planes(40, shape=(100, 200))
    _, paths = record(tmp_path, timed(planes), quota=10**6)
    assert 0.8e6 < sum(path.stat().st_size for path in paths) <= 1e6
    kept = np.concatenate([tifffile.imread(path, key=slice(None)).reshape(-1, 100, 200) for path in paths])
    assert np.array_equal(kept, planes[-len(kept) :])


def test_a_slow_disk_does_not_hold_up_the_camera_and_drops_are_counted(tmp_path, monkeypatch):
    ended, add = threading.Event(), RawSegment.add
    monkeypatch.setattr(RawSegment, "add", lambda *given: ended.wait(60) and add(*given))
    monkeypatch.setattr("edge.live.subscribers.raw._MOST_WAITING", 5)
    recorder, (path,) = record(tmp_path, timed(random_planes(30)), then=ended.set)
    assert recorder.dropped >= 23 and len(tifffile.imread(path, key=slice(None))) + recorder.dropped == 30


def test_a_full_disk_is_reported_and_what_was_written_stays(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(RawSegment, "add", fail)
    monkeypatch.setattr("edge.live.background._FIRST_PAUSE_SECONDS", 600)
    recorder, (path,) = record(tmp_path, timed(planes := random_planes(5)))
    assert (recorder.error, recorder.dropped) == ("No space left on device", 4)
    assert np.array_equal(tifffile.imread(path), planes[0])


def test_yuv_is_refused_with_a_reason(tmp_path):
    recorder, paths = record(tmp_path, [Frame.from_array(np.zeros((6, 4), np.uint8), "yuv420")])
    assert not paths and "--capture-format" in recorder.error
