"""Builds the compiled kernel. Everything else is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECK_BOUNDS = os.environ.get("CEPAC_CHECK_BOUNDS") == "1"
# A fused multiply-add rounds differently, and a seed must mean the same on every machine.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-ffp-contract=off", "-g0"]
MODULES = {
    "cepac.engine._kernel": "cython_src/kernel.pyx",
    "cepac.engine._survival": "cython_src/survival.pyx",
    "cepac.adult.zimbabwe._people": "cython_src/zimbabwe.pyx",
}
PARTS = [str(path) for path in sorted(Path("cython_src").glob("*.px[di]"))]

setup(
    ext_modules=cythonize(
        [
            Extension(name, [source], extra_compile_args=FLAGS, depends=PARTS)
            for name, source in MODULES.items()
        ],
        build_dir="build/checked" if CHECK_BOUNDS else "build/fast",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECK_BOUNDS,
            "initializedcheck": CHECK_BOUNDS,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"force": True}},  # or the switch above could reuse the other build
)
