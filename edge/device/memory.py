"""The limits on this process's memory: the machine's, those of its cgroups, and its own."""

import contextlib
import re
import resource
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# For each version of cgroups: where it is mounted, the files that hold a limit, and the use that cannot be reclaimed.
_CGROUP_2 = "sys/fs/cgroup", ("memory.max", "memory.high"), ("anon", "shmem")
_CGROUP_1 = "sys/fs/cgroup/memory", ("memory.limit_in_bytes",), ("total_rss", "total_shmem")


class MemoryLimit(NamedTuple):
    """In bytes."""

    most: int
    used: int


def memory_limits(root: Path = Path("/")) -> Iterator[MemoryLimit]:
    """There are none where the system is not Linux."""
    machine, own = _numbers(root / "proc/meminfo"), _numbers(root / "proc/self/status")
    if "MemAvailable" in machine:
        yield MemoryLimit(machine["MemTotal"], machine["MemTotal"] - machine["MemAvailable"])
    yield from _cgroup_limits(root)
    for kind, name in (resource.RLIMIT_DATA, "VmData"), (resource.RLIMIT_AS, "VmSize"):
        if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY and name in own:
            yield MemoryLimit(most, own[name])


def _cgroup_limits(root: Path) -> Iterator[MemoryLimit]:
    for controllers, path in re.findall(r"^\d+:([^:]*):/(.*)$", _text(root / "proc/self/cgroup"), re.MULTILINE):
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limits, uses = _CGROUP_1 if controllers else _CGROUP_2
        for group in Path(path), *Path(path).parents:  # A slice's limit binds its services too.
            folder = root / mount / group
            for most in filter(str.isdigit, (_text(folder / name).strip() for name in limits)):
                usage = _numbers(folder / "memory.stat")
                yield MemoryLimit(int(most), sum(usage.get(name, 0) for name in uses))


def _numbers(path: Path) -> dict[str, int]:
    found = re.findall(r"^(\w+):?\s+(\d+)( kB)?$", _text(path), re.MULTILINE)
    return {name: int(number) * (1024 if unit else 1) for name, number, unit in found}


def _text(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(errors="replace")
    return ""
