"""The C kernels. They are optional: without a compiler, edge installs and runs on NumPy."""

from pathlib import Path

from setuptools import Extension, setup

NATIVE = Path("edge/core/native")

setup(
    ext_modules=[
        Extension(
            "edge.core._native",
            sources=sorted(map(str, NATIVE.glob("*.c"))),
            depends=sorted(map(str, NATIVE.glob("*.h"))),
            extra_compile_args=["-std=gnu11", "-O3", "-g0", "-fwrapv", "-fvisibility=hidden"],
            py_limited_api=True,
            optional=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
