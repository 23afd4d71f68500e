"""Tables of random values."""

from itertools import product


def table(value_column, draw, **axes):
    return [
        {**dict(zip(axes, key, strict=True)), value_column: draw()}
        for key in product(*axes.values())
    ]


def bands(rng, choices, most=3):
    picked = rng.choice(choices, rng.integers(0, most + 1), replace=False)
    return [0, *sorted(picked.tolist())]
