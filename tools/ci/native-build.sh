# shellcheck shell=bash
# Shared by check-native and check-arm: builds the kernels strictly, in a scratch copy of the package.

STRICT=(-std=gnu11 -fwrapv -Wall -Wextra -Wshadow -Werror)
PYTEST=(-m pytest -q -p no:cacheprovider -p tools.ci.kernels_only)
# shellcheck disable=SC2034  # For the scripts that source this. These need only NumPy and pytest.
KERNEL_TESTS=("${PYTEST[@]}" tests/core/test_same_bytes.py tests/core/test_native_boundary.py
    tests/core/merging/test_same_bytes.py tests/core/merging/test_native_boundary.py tests/core/test_network_kernel.py
    tests/core/test_chroma.py tests/core/test_tone_kernels.py)

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# build_copy NAME COMPILER...: makes $scratch/NAME, with the extension in it.
build_copy() {
    local copy=$scratch/$1
    shift
    mkdir "$copy"
    # Only files are named, since tar fails if a running test adds a cache to a folder that it is reading.
    find edge tests tools pyproject.toml -name __pycache__ -prune -o ! -type d ! -name '*.so' -print0 |
        tar -c --null -T - | tar -x -C "$copy"
    "$@" "${STRICT[@]}" -shared -fPIC edge/core/native/*.c -o "$copy/edge/core/_native.abi3.so"
}

# build_decisions COMPILER...: makes the program that tries every decision of DCCI's. Give it -o.
build_decisions() {
    "$@" "${STRICT[@]}" -Wno-unused-function -Iedge/core/native tests/core/decisions.c
}
