"""Whether the service and its recording outlast clients who ask for too much, under a cap on memory.

    python -m tools.benchmark.memory_cap CGROUP [--megabytes 400] [--seconds 600] [--clients 16]

CGROUP is the folder of an empty memory cgroup that you may write to, of either version. The service runs in it, and is
not told of the cap.
"""

import argparse
import collections
import contextlib
import itertools
import random
import re
import tempfile
import threading
import time
from pathlib import Path

from tools.benchmark.service_load import recorded_times, service
from tools.benchmark.stream_clients import request

ROUTES = "/stream?", "/stream.mp4?", "/snapshot?", "/snapshot?format=png&"
SIZES = "size=5330x3000", "size=4000x4000", "size=3840x2160", "size=2560x1440", "size=1920x1080", "fit=3840x2160"
CHAINS = "", "method=sharp", "method=fine&merge=on", "quality=100"


def visit(port: int, seed: int, end: float, answers: collections.Counter[str]) -> None:
    """Some clients read for a while, some leave at once, and some stall."""
    chance = random.Random(seed)
    while time.monotonic() < end:
        query = f"{chance.choice(SIZES)}&zoom={chance.uniform(1, 8):.2f}&{chance.choice(CHAINS)}"
        path = "/capture" if chance.random() < 0.02 else chance.choice(ROUTES) + query
        manner, until = chance.choice(("reads", "reads", "leaves", "stalls")), time.monotonic() + chance.uniform(0, 5)
        try:
            with request(port, path) as connection:
                if manner == "leaves":
                    time.sleep(chance.uniform(0, 0.3))
                    continue
                answers[(status := connection.recv(12)[9:].decode()) or "none"] += 1
                while status == "200" and time.monotonic() < until:
                    if manner == "stalls":
                        time.sleep(0.5)
                    elif not connection.recv(1 << 20):
                        break
        except OSError as error:
            answers[type(error).__name__] += 1
        time.sleep(0.1)


def anonymous_megabytes(pid: int) -> float | None:
    with contextlib.suppress(OSError):
        if found := re.search(r"RssAnon:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text()):
            return int(found[1]) * 1024 / 1e6
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cgroup", type=Path)
    parser.add_argument("--megabytes", type=int, default=400)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--clients", type=int, default=16)
    arguments, answers = parser.parse_args(), collections.Counter[str]()
    limit = next(path for name in ("memory.max", "memory.limit_in_bytes") if (path := arguments.cgroup / name).exists())
    limit.write_text(str(arguments.megabytes * 10**6))
    enter = ["sh", "-c", 'echo $$ >"$0" && exec "$@"', str(arguments.cgroup / "cgroup.procs")]
    with tempfile.TemporaryDirectory() as folder:
        with service(["--record", folder, "--fps", "15"], under=enter) as (pid, port):
            end, samples = time.monotonic() + arguments.seconds, []
            for seed in range(arguments.clients):
                threading.Thread(target=visit, args=(port, seed, end, answers), daemon=True).start()
            while time.monotonic() < end and (megabytes := anonymous_megabytes(pid)):
                samples.append(megabytes)
                time.sleep(0.05)
            is_alive, ended = bool(anonymous_megabytes(pid)), time.time()
            answers = answers.copy()  # Those who still wait are about to be cut off.
        times = recorded_times(Path(folder))
    gap = max(later - earlier for earlier, later in itertools.pairwise([*times, ended]))
    print(
        f"the service {'went on' if is_alive else 'was killed'}, with at most {max(samples):.0f} MB of anonymous memory"
    )
    print(f"answers: {dict(answers)}")
    print(f"recording: {len(times) / (ended - times[0]):.1f} of 15 frames a second; the longest gap was {gap:.1f} s")
    return not (is_alive and answers.keys() <= {"200", "503"} and gap < 2)


if __name__ == "__main__":
    raise SystemExit(main())
