import ast
from collections import defaultdict

from tests.support import ROOT


def test_no_two_classes_share_a_name():
    """A search for a name should find one thing. A leading underscore does not make a name another."""
    places = defaultdict(list)
    for path in sorted(ROOT.glob("edge/**/*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_")].append(f"{path.relative_to(ROOT)}:{node.lineno}")
    assert "Frame" in places
    assert {name: found for name, found in places.items() if len(found) > 1} == {}
