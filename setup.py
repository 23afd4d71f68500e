"""Builds the compiled kernel. Everything else is in pyproject.toml."""

import hashlib
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECK_BOUNDS = os.environ.get("CEPAC_CHECK_BOUNDS") == "1"
# Optimising takes most of a build's time, and a build for a few tiny runs can do without.
LEVEL = "-Og" if os.environ.get("CEPAC_QUICK_BUILD") == "1" else "-O3"
# A fused multiply-add rounds differently, and a seed must mean the same on every machine.
FLAGS = [] if sys.platform == "win32" else [LEVEL, "-ffp-contract=off", "-fno-wrapv", "-g0"]
MODULES = {
    "cepac._kernel": "cython_src/kernel.pyx",
    "cepac.engine._tallies": "cython_src/tallies.pyx",
    "cepac.engine._survival": "cython_src/survival.pyx",
    "cepac.adult.zimbabwe._people": "cython_src/zimbabwe.pyx",
}
PARTS = [str(path) for path in sorted(Path("cython_src").glob("*.px[di]"))]
BUILD = Path("build/checked" if CHECK_BOUNDS else "build/fast")


def source_digest() -> str:
    """Of all the Cython sources. It does not depend on the compiler or on the ends of lines."""
    paths = (Path(path) for path in {*MODULES.values(), *PARTS})
    sources = sorted((path.name, path.read_bytes().replace(b"\r\n", b"\n")) for path in paths)
    return hashlib.sha256(repr(sources).encode()).hexdigest()


def stamped(module: str, source: str) -> str:
    """A file that includes the source and adds the digest, for cepac/_code_version.py to read."""
    path = BUILD / f"stamped{module.rpartition('.')[2]}.pyx"
    text = f'include "{Path(source).name}"\nSOURCE_DIGEST = "{source_digest()}"\n'
    if not path.is_file() or path.read_text() != text:
        BUILD.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return path.as_posix()


setup(
    ext_modules=cythonize(
        [
            Extension(
                name,
                [stamped(name, source)],
                extra_compile_args=FLAGS,
                depends=[source, *PARTS],
            )
            for name, source in MODULES.items()
        ],
        include_path=["cython_src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECK_BOUNDS,
            "initializedcheck": CHECK_BOUNDS,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    # Without force, the switch above could reuse the other build.
    options={"build_ext": {"force": True, "parallel": 2}},
)
