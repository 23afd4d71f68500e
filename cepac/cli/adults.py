"""`cepac adult MODEL`: the four adult models."""

import os
import shlex
from collections.abc import Callable
from typing import Any

import click

import cepac
from cepac.cli import options
from cepac.cli.options import Texts, count


class _Models(click.Group):
    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        """Take MODEL@EDITION, and say where a scenario file goes: click would suggest a model."""
        if (model := args[0].rpartition("@")[0]) in self.commands:
            args = [model, *args]
        if args[0] not in self.commands and os.path.exists(args[0]):  # noqa: PTH110
            ctx.fail(
                f"Name the model before your scenario: cepac adult MODEL {shlex.quote(args[0])}. "
                f"The models are {', '.join(self.commands)}."
            )
        return super().resolve_command(ctx, args)


@click.group(cls=_Models)
def adult() -> None:
    """Run one of four published models of HIV in adults.

    Each has a bundled scenario of its own name, which `cepac init` copies. Run yours with
    `cepac adult MODEL SCENARIO`.
    """


def _model(name: str) -> Callable[[Callable[..., None]], click.Command]:
    scenario = options.scenario(name, takes_country=False)
    shared = options.together(scenario, options.strategy, options.outputs)
    return lambda command: adult.command(name)(shared(command))


def _run(
    analysis: Callable[..., Any], scenario: str, overrides: Texts, strategy: str | None, **rest: Any
) -> Any:
    model = click.get_current_context().info_name
    return options.run(analysis, options.load(scenario, overrides, strategy, model), **rest)


@_model("hsv2-therapy")
@count("--draws", 1_000, "Of the inputs, for the intervals; 0 for none.")
@options.seed
def hsv2_therapy(**arguments: Any) -> None:
    """Aciclovir to delay the need for ART (Vickerman 2011)."""
    _run(cepac.adult.hsv2_therapy, **arguments)


@_model("art-scale-up")
@count("--individuals", 100_000, "Of each country's microsimulation, at the start; 0 for none.")
@options.seed
def art_scale_up(**arguments: Any) -> None:
    """Freezing or widening access to ART (Ventelou 2012)."""
    _run(cepac.adult.art_scale_up, **arguments)


@_model("rwanda-continuum")
@count("--draws", 20_000, "Sets of inputs to try; 0 runs the inputs as they are.")
@options.fail_on_poor_fit
@options.seed_and_workers
def rwanda_continuum(fail_on_poor_fit: bool, **arguments: Any) -> None:
    """Progress towards 95-95-95, calibrated (Kimmel 2024)."""
    result = _run(cepac.adult.rwanda_continuum, **arguments)
    if fail_on_poor_fit:
        options.exit_if_poor(result)


@_model("zimbabwe-ncd")
@count("--people-per-agent", 100, "More is faster, and noisier.")
@click.option("--all-strategies", is_flag=True, help="Also run each of the scenario's strategies.")
@options.seed_and_workers
def zimbabwe_ncd(**arguments: Any) -> None:
    """Ageing with HIV and chronic disease (Smit 2018)."""
    _run(cepac.adult.zimbabwe_ncd, **arguments)
