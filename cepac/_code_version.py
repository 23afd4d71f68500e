"""Which code this really is. Workers and checkpoints must match it, or their numbers could differ.

The version number cannot say, since an editable install keeps it through every edit.
"""

import hashlib
from pathlib import Path

from cepac import _kernel, _version


def python_digest(package: Path) -> str:
    """A hash of the package's modules. A checkout, an sdist and a wheel agree anywhere."""
    digest = hashlib.sha256()
    for parts in sorted(path.relative_to(package).parts for path in package.rglob("*.py")):
        is_module = all(part.removesuffix(".py").isidentifier() for part in parts)
        if is_module and parts[0] != "inputs":  # in a checkout, those are outside the package
            source = package.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n")
            digest.update(repr((parts, source)).encode())
    return digest.hexdigest()


def _kernel_digest() -> str:
    """A hash of the kernel's sources, or of its binary if setup.py did not stamp it."""
    stamp = getattr(_kernel, "SOURCE_DIGEST", None)
    return stamp or hashlib.sha256(Path(_kernel.__file__).read_bytes()).hexdigest()


# Read on import: a worker goes on running the code that it loaded, whatever its files become.
_DIGESTS = (
    f"Python code {python_digest(Path(__file__).parent)[:10]}, kernel {_kernel_digest()[:10]}"
)


def code_version() -> str:
    return f"{_version.__version__}, {_DIGESTS}"
