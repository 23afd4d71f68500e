"""Workers and checkpoints are matched by the code itself, and not by its version number."""

import runpy
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import cepac
from cepac import _code_version
from cepac.evaluate.checkpoint import resuming

PROJECT = Path(__file__).parent.parent


def to_windows_line_ends(path):
    path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))


def test_the_python_digest_follows_the_code_and_not_the_install():
    package = Path(cepac.__file__).parent
    copy = Path(shutil.copytree(package, "copy", ignore=shutil.ignore_patterns("*.so", "*.pyc")))
    for name in ("inputs/__init__.py", ".ipynb_checkpoints/kinds.py"):
        (copy / name).parent.mkdir(exist_ok=True)
        (copy / name).touch()
    to_windows_line_ends(copy / "limits.py")
    assert _code_version.python_digest(copy) == _code_version.python_digest(package)
    with (copy / "evaluate/workers.py").open("a") as file:
        file.write("EDITED = True\n")
    assert _code_version.python_digest(copy) != _code_version.python_digest(package)


def test_the_kernel_is_stamped_with_the_sources_that_it_is_built_from():
    def stamp():
        with mock.patch.dict(
            "sys.modules", {"Cython.Build": mock.Mock(), "setuptools": mock.Mock()}
        ):
            runpy.run_path(str(PROJECT / "setup.py"))
        (stamped,) = Path("build").glob("*/stamped_kernel.pyx")
        return stamped.read_text()

    part = Path(shutil.copytree(PROJECT / "cython_src", "cython_src")) / "random.pxi"
    first = stamp()
    to_windows_line_ends(part)
    assert stamp() == first
    part.write_bytes(part.read_bytes() + b"EDITED = True\n")
    assert stamp() != first


def test_the_kernels_stamp_counts(monkeypatch):
    before = _code_version.code_version()
    monkeypatch.setattr(_code_version._kernel, "SOURCE_DIGEST", "other", raising=False)
    assert runpy.run_path(_code_version.__file__)["code_version"]() != before


def test_a_checkpoint_of_other_code_is_refused(monkeypatch):
    with resuming(cepac.Run(checkpoint="kept"), "psa") as kept:
        kept.add(np.ones(1), "piece")
    with resuming(cepac.Run(checkpoint="kept"), "psa") as kept:
        assert kept.find("piece") == [1]
    monkeypatch.setattr(_code_version, "_DIGESTS", "other")
    with (
        pytest.raises(cepac.InputError, match="another version"),
        resuming(cepac.Run(checkpoint="kept"), "psa"),
    ):
        pass
