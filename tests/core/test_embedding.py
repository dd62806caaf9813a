"""The test vectors, and the C99 example that a port can start from."""

import csv
import hashlib
import subprocess
import zlib

import numpy as np
import pytest

import edge
from tests.support import ROOT, photograph, run_edge

EXAMPLE = ROOT / "examples/dcci"
STRICT = "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Werror"
DEPTHS = {8: (), 16: ("-DDCCI_16_BITS",)}


@pytest.fixture(scope="module")
def vectors(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vectors") / "new"
    run_edge("vectors", folder)
    rows = list(csv.DictReader((folder / "vectors.csv").read_text().splitlines()))
    return [row | {name: (folder / row[name]).read_bytes() for name in ("input", "output")} for row in rows]


def build(folder, *flags, source=EXAMPLE / "dcci.c"):
    subprocess.run(
        ["cc", *STRICT, *flags, "-I", EXAMPLE, source, EXAMPLE / "main.c", "-o", folder / "dcci"], check=True
    )

    def double(data, width, height):
        return subprocess.run([folder / "dcci", str(width), str(height)], input=data, stdout=-1, check=True).stdout

    return double


def passes(double, vectors, bits):
    wanted = [row for row in vectors if (row["operation"], row["bits"]) == ("dcci", str(bits))]
    assert len(wanted) > 10
    return all(double(row["input"], row["width"], row["height"]) == row["output"] for row in wanted)


def test_the_vectors_never_change(vectors):
    assert all(f"{zlib.crc32(row['output']):08x}" == row["crc32"] for row in vectors)
    assert (
        hashlib.sha256(b"".join(row["input"] + row["output"] for row in vectors)).hexdigest()[:16] == "8c7116c994f3b0c2"
    )


@pytest.mark.parametrize("bits", DEPTHS)
def test_the_example_gives_the_cores_bytes(bits, vectors, tmp_path):
    double = build(tmp_path, "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", *DEPTHS[bits])
    assert passes(double, vectors, bits)
    widest = np.tile(photograph(grey=True)[100:200], 3)[:, :640].astype(f"u{bits // 8}") * (1 if bits == 8 else 251)
    assert double(widest.tobytes(), *widest.shape[::-1]) == edge.dcci(widest).tobytes()


def test_the_example_calls_no_library(tmp_path):
    subprocess.run(
        ["cc", *STRICT, "-ffreestanding", "-fno-stack-protector", "-c", EXAMPLE / "dcci.c"], cwd=tmp_path, check=True
    )
    assert subprocess.check_output(["nm", "--undefined-only", tmp_path / "dcci.o"]) == b""


@pytest.mark.parametrize(
    ("bits", "right", "wrong"),
    [
        (8, "600 - total", "601 - total"),
        (8, "150 - (total", "151 - (total"),
        (8, "), 20)", "), 21)"),
        (8, "20 * gap <=", "20 * gap <"),
        (8, "roughness + 3", "roughness"),
        (8, "~(~value >> bits)", "-(-value >> bits)"),
        (16, "total > 2047", "total > 4095"),
        (16, "total > 32767", "total > 65535"),
    ],
)
def test_the_vectors_catch_a_slip_in_a_port(bits, right, wrong, vectors, tmp_path):
    source = (EXAMPLE / "dcci.c").read_text()
    assert source.count(right) == 1
    (tmp_path / "port.c").write_text(source.replace(right, wrong))
    assert not passes(build(tmp_path, *DEPTHS[bits], source=tmp_path / "port.c"), vectors, bits)
