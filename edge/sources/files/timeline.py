"""One unbroken clock for a video and its sound, where the file's own jumps."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from edge.frames.tags import note

# These carry a sender's clock, which may be set at any moment. In other formats a long gap is meant.
BROADCAST_FORMATS = ("mpegts", "mpeg", "flv", "live_flv")

# All in seconds.
_LONGEST_PAUSE = 10
_LONGEST_SOUND_GAP = 1
_SHORTEST_TOLD = 1
_JITTER = Fraction(1, 20)
_INTERLEAVING = 2
"""How far apart the video and the sound of one moment may lie in a file."""

_PAUSE_INTERVALS = 4


class _Jump(NamedTuple):
    at: Fraction
    """On our clock."""
    shift: Fraction
    """From the file's clock to ours, from then on."""


class _HeldPacket(NamedTuple):
    packet: Any
    stamp: Fraction | None
    """On the file's clock."""
    arrival: Fraction
    """Where the video was when it was read."""
    is_break: bool


@dataclass
class _SideClock:
    shift: Fraction
    jumps_taken: int
    following: Fraction
    """Where its next packet is due, on our clock."""
    latest: Fraction | None = None
    is_joining: bool = False
    run: tuple[Fraction, Fraction, Fraction] | None = None
    """On the file's clock: where its packets have been unbroken from, and the newest one's start and end."""
    held: deque[_HeldPacket] = field(default_factory=deque)


class Timeline:
    """The video decides how far a jump is closed. The sound waits there to move by as much, and so stays in step."""

    def __init__(self, name: str, format: str, start: Fraction, deliver: Callable[[Any], None]) -> None:
        """`start` becomes zero. `deliver` gets the packets of sound and subtitles, with their new timestamps."""
        self._name, self._deliver, self._is_broadcast = name, deliver, format in BROADCAST_FORMATS
        self._shift, self._time, self._interval = -start, Fraction(0), Fraction(0)
        self._started = self._told = False
        self._jumps: deque[_Jump] = deque(maxlen=64)
        self._jump_count = 0
        self._clocks: dict[int, _SideClock] = {}

    def place(self, stamp: Fraction | None, step: Fraction, *, restart: bool = False) -> Fraction:
        """The time of the next picture. It comes `step` after the last if its stamp is missing or cannot be right."""
        following = self._time + step if self._started else Fraction(0)
        time = following if stamp is None else stamp + self._shift
        if restart or (self._started and time <= self._time) or self._is_leap(time, step):
            if abs(jump := time - following) >= max(2 * step, Fraction(_SHORTEST_TOLD)) and not (restart or self._told):
                self._told = True
                way = f"{float(abs(jump)):,.1f} s {'forward' if jump > 0 else 'back'} at {float(following):,.1f} s"
                note(self._name, f"its clock jumps {way}; this jump and any others are closed")
            self._shift, time = self._shift - jump, following
            self._jumps.append(_Jump(time, self._shift))
            self._jump_count += 1
        self._interval, self._time, self._started = time - self._time, time, True
        for clock in self._clocks.values():
            self._release(clock)
        return time

    def add(self, packet: Any) -> None:
        """Take a packet of sound or subtitles."""
        clock = self._clocks.setdefault(packet.stream.index, _SideClock(self._shift, self._jump_count, self._time))
        stamp = None if packet.pts is None else packet.pts * packet.time_base
        is_break = stamp is not None and self._breaks(clock, packet, stamp)
        clock.held.append(_HeldPacket(packet, stamp, self._time, is_break))
        self._release(clock)

    def finish(self) -> None:
        for clock in self._clocks.values():
            self._release(clock, waits=False)

    def _is_leap(self, time: Fraction, step: Fraction) -> bool:
        """A time lapse is slow throughout, and where only the picture was away, the sound has gone on."""
        longest = max(Fraction(_LONGEST_PAUSE), _PAUSE_INTERVALS * max(step, self._interval))
        if not self._is_broadcast or time - self._time <= longest:
            return False
        middle = (self._time + time) / 2 - self._shift
        return not any(clock.run and clock.run[0] <= middle <= clock.run[2] for clock in self._clocks.values())

    def _breaks(self, clock: _SideClock, packet: Any, stamp: Fraction) -> bool:
        end = stamp + (packet.duration or 0) * packet.time_base
        is_sound = packet.stream.type == "audio"
        if clock.run is None or not is_sound:
            goes_back = clock.run is not None and stamp < clock.run[1]
            clock.run = stamp, stamp, end if is_sound else stamp
            return goes_back or (self._is_broadcast and abs(stamp + clock.shift - self._time) > _LONGEST_PAUSE)
        since, latest, due = clock.run
        is_break = stamp < latest - _JITTER or (self._is_broadcast and stamp > due + _LONGEST_SOUND_GAP)
        clock.run = stamp if is_break else since, stamp, end
        return bool(is_break)

    def _release(self, clock: _SideClock, *, waits: bool = True) -> None:
        while clock.held:
            packet, stamp, arrival, is_break = clock.held[0]
            if stamp is not None and is_break and not self._takes_jump(clock, stamp, arrival):
                if waits and self._time < arrival + _INTERLEAVING:
                    return
                # The video did not jump with it, so this is a gap in the track, or a jump of its own.
                earliest = clock.following if packet.stream.type == "audio" else arrival - _LONGEST_PAUSE
                is_gap = earliest <= stamp + self._shift <= arrival + _LONGEST_PAUSE
                clock.shift = self._shift if is_gap else clock.following - stamp
            clock.held.popleft()
            self._send(clock, packet, clock.following if stamp is None else stamp + clock.shift)

    def _takes_jump(self, clock: _SideClock, stamp: Fraction, arrival: Fraction) -> bool:
        for number, jump in enumerate(self._jumps, self._jump_count - len(self._jumps)):
            if number >= clock.jumps_taken and abs(stamp + jump.shift - arrival) <= _INTERLEAVING:
                clock.shift, clock.jumps_taken, clock.is_joining = jump.shift, number + 1, True
                return True
        return False

    def _send(self, clock: _SideClock, packet: Any, time: Fraction) -> None:
        tick, is_sound = packet.time_base, packet.stream.type == "audio"
        if clock.latest is not None:
            # Sound that overlaps at a join is left out, since playing it would delay all that follows.
            if is_sound and clock.is_joining and time + (packet.duration or 0) * tick / 2 < clock.following:
                return
            time = max(time, clock.latest + tick * is_sound)
        clock.is_joining = False
        packet.pts = packet.dts = round(time / tick)
        clock.latest = packet.pts * tick
        clock.following = clock.latest + (packet.duration or 1) * tick
        self._deliver(packet)
