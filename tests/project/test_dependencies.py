import ast
import importlib.metadata
import subprocess
import sys
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import ROOT, environment

REQUIRED = [
    Requirement(line) for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
]
NOT_FROM_PIP = {"edge", "picamera2", "libcamera", "_typeshed"}


def imported_packages():
    for path in ROOT.glob("edge/**/*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_what_is_imported_is_what_is_required():
    distributions = importlib.metadata.packages_distributions()
    outside = set(imported_packages()) - sys.stdlib_module_names - NOT_FROM_PIP
    used = {canonicalize_name(name) for package in outside for name in distributions[package]}
    assert used == {requirement.name for requirement in REQUIRED}


def test_ci_pins_each_requirement_at_its_lower_bound():
    lines = (ROOT / ".ci/oldest.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    for requirement in REQUIRED:
        (bound,) = requirement.specifier
        assert f"{pins[requirement.name]}.".startswith(f"{bound.version}.")


def test_importing_edge_loads_nothing_heavier_than_numpy():
    script = "import sys, numpy; before = set(sys.modules); import edge; print(*set(sys.modules) - before)"
    loaded = subprocess.check_output([sys.executable, "-c", script], env=environment(), text=True).split()
    assert {name.partition(".")[0] for name in loaded} - sys.stdlib_module_names - {"numpy"} == {"edge"}


def test_the_streaming_interface_loads_its_libraries_only_when_they_are_used():
    script = (
        "import sys, numpy; before = set(sys.modules); import edge; edge.open, edge.create, edge.serve\n"
        "edge.View()(edge.Frame.from_array(numpy.zeros((6, 4), 'u1'), 'yuvj420')).to_array('yuvj420')\n"
        "print(*set(sys.modules) - before)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], env=environment(), text=True).split()
    assert {name.partition(".")[0] for name in loaded} - sys.stdlib_module_names - {"numpy"} == {"edge"}


def test_at_most_four_modules_lie_loose():
    assert len([path for path in ROOT.glob("edge/*.py") if not path.name.startswith("__")]) <= 4
