"""Commands that choose between strategies."""

from typing import Any

import click

import cepac
from cepac.cli import options

_rivals = options.together(
    options.scenario("first-line"),
    click.option(
        "--strategy",
        "strategies",
        metavar="NAME",
        multiple=True,
        help="Take only these strategies. May be repeated.",
    ),
    click.option("--threshold", type=float, help="The most that a year gained may cost."),
)


@click.command()
@_rivals
@options.children(1_000_000)
@options.seed
@options.threads
@options.outputs
def compare(
    scenario: str,
    overrides: tuple[str, ...],
    strategies: tuple[str, ...],
    threshold: float | None,
    children: int,
    seed: int,
    threads: int | None,
    **delivery: Any,
) -> None:
    """Compare strategies by life-years and cost: by default, `first-line`."""
    loaded = options.load(scenario, overrides)
    options.deliver(
        lambda: cepac.compare(
            loaded,
            children,
            seed,
            threads,
            strategies=strategies,
            threshold=threshold,
            progress=options.show_progress(),
        ),
        **delivery,
    )
