"""Random numbers for what is drawn outside the kernel, such as inputs."""

import hashlib

import numpy as np

from cepac._typing import Array


def uniforms(name: str, seed: int, count: int, first: int = 0) -> Array:
    """Uniform numbers in [0, 1), from a stream for each name, so that new names move no others."""
    stream = np.random.PCG64([seed, *hashlib.sha256(name.encode()).digest()]).advance(first)
    # From the raw bits, which NumPy promises to keep from one version to the next.
    return (stream.random_raw(count) >> 11) * 2.0**-53
