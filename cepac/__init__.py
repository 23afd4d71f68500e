"""A patient-level Monte Carlo simulator of HIV in children: the CEPAC-Pediatric model."""

import lazy_loader as _lazy_loader

# The public names are in __init__.pyi. Each is imported on first use, so that `--help` is quick.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
