"""A probabilistic analysis: how much of its time is the kernel's, and its memory."""

import time
from collections.abc import Iterator
from typing import Any
from unittest import mock

from measure import Check, in_own_process, seconds

import cepac
from cepac import _kernel


def psa() -> Iterator[Check]:
    simulate, kernel_s = _kernel.simulate, []

    def timed(*arguments: Any) -> None:
        start = time.perf_counter()
        simulate(*arguments)
        kernel_s.append(time.perf_counter() - start)

    analyse = cepac.psa  # imported outside the timing
    with mock.patch.object(_kernel, "simulate", timed):
        whole_s = seconds(lambda: analyse("first-line", 1_000, children=10_000, threads=1))
    print(f"1,000 draws x 3 strategies x 10,000 children: {whole_s:.0f} s on one thread")
    yield Check("share of the time in the kernel", sum(kernel_s) / whole_s, low=0.7)
    small_mb, large_mb = (
        in_own_process(f"cepac.psa('first-line', 1_000, children={children})")[1]
        for children in (10_000, 100_000)
    )
    yield Check("MB", small_mb, high=500)
    yield Check("memory at ten times the children", large_mb / small_mb, high=1.05)
