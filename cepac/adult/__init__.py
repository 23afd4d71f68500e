"""Four published models of HIV in adults. Each takes a scenario, by default its bundled one."""

import lazy_loader as _lazy_loader

# The public names are in __init__.pyi. Each is imported on first use.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
