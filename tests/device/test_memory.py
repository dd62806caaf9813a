"""Limits are read from trees that are laid out as Linux lays out its own."""

import subprocess
import sys

import pytest

from edge.device.memory import memory_limits

MB = 1 << 20
MACHINE = {"proc/meminfo": "MemTotal:         425984 kB\nMemFree:  1 kB\nMemAvailable:     262144 kB\n"}
UNIT = "sys/fs/cgroup/system.slice/edge.service"


@pytest.mark.parametrize(
    ("files", "limits"),
    [
        ({}, []),
        (MACHINE, [(416 * MB, 160 * MB)]),
        (
            {
                "proc/self/cgroup": "0::/system.slice/edge.service\n",
                f"{UNIT}/memory.max": "max\n",
                f"{UNIT}/memory.high": "300000000\n",
                f"{UNIT}/memory.stat": "anon 50\nfile 7000\nshmem 2\n",
                "sys/fs/cgroup/system.slice/memory.max": "400000000\n",
                "sys/fs/cgroup/system.slice/memory.stat": "anon 90\n",
            },
            [(300000000, 52), (400000000, 90)],
        ),
        (  # A container sees its own group at the root of the mount.
            {
                "proc/self/cgroup": "5:cpu,cpuacct:/docker/1\n4:memory:/docker/1\n0::/\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "400000000\n",
                "sys/fs/cgroup/memory/memory.stat": "rss 1\ntotal_rss 60\ntotal_cache 900\n",
            },
            [(400000000, 60)],
        ),
    ],
)
def test_every_limit_is_found_with_what_cannot_be_reclaimed(tmp_path, files, limits):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(memory_limits(tmp_path)) == limits


def test_a_real_limit_on_the_process_sets_the_budget():
    program = """
import resource
from edge.live.budget import default_budget
resource.setrlimit(resource.RLIMIT_DATA, (900_000_000, 900_000_000))
bytearray(int(default_budget()))
print(default_budget())
"""
    budget = float(subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout)
    assert 120e6 <= budget < 900e6
