"""Random numbers for what is drawn outside the kernel, such as inputs."""

import hashlib

import numpy as np

from cepac._typing import Array


def uniforms(name: str, seed: int, count: int, first: int = 0) -> Array:
    """Numbers in [0, 1). Each name has its own stream, so a new one leaves the others alone."""
    stream = np.random.PCG64([seed, *hashlib.sha256(name.encode()).digest()]).advance(first)
    # From the raw bits, which NumPy promises to keep from one version to the next.
    return (stream.random_raw(count) >> 11) * 2.0**-53
