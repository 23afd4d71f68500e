"""Commands that choose between strategies: compare, sensitivity, psa, budget and brief."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import cepac
from cepac.cli import options
from cepac.cli.options import FILE, Texts
from cepac.messages import InputError, Place

_choice = options.together(
    options.repeated("--strategy", "strategies", "NAME", "Take only these strategies."),
    click.option("--comparator", metavar="NAME", help="Set the others against this strategy."),
)
_threshold = click.option("--threshold", type=float, help="The most that a year gained may cost.")
_strategies = options.together(
    options.scenario("first-line"), _choice, _threshold, options.outcomes
)
_agents = click.option(
    "--people-per-agent",
    type=options.COUNT,
    help="For zimbabwe-ncd alone: more is faster, and noisier.",
)
_running = options.together(options.seed_and_workers, options.outputs)


@click.command()
@_strategies
@options.cohort_size
@options.precision(
    "effect", "cost, net_benefit or dalys_averted, for the differences between strategies"
)
@_running
def compare(**arguments: Any) -> None:
    """Compare strategies by health and cost: by default, `first-line`."""
    _load_and_run(cepac.compare, **arguments)


@click.command()
@_strategies
@click.option(
    "--vary",
    metavar="KEY=LOWEST:HIGHEST",
    multiple=True,
    help="A key or cell with its range (x0.5:x2 multiplies it), or a name in [uncertainty]. "
    "May be repeated.  [default: all of [uncertainty]]",
)
@click.option("--two-way", is_flag=True, help="Vary two inputs together.")
@click.option("--steps", type=options.COUNT, help="Values in each range.  [default: 2; two-way, 5]")
@click.option(
    "--tornado",
    type=click.Choice(["icer", "net_benefit"]),
    help="What to show against a comparator.  [default: the ICER, if every point has one]",
)
@options.children(200_000)
@_agents
@options.checkpoint
@_running
def sensitivity(vary: Texts, **arguments: Any) -> None:
    """Vary inputs over their ranges, and find where the decision changes.

    For an adult model, such as hsv2-therapy, see how far any of its outcomes moves.
    """
    _run_with_checkpoint(
        "sensitivity", cepac.sensitivity, vary=dict(map(_parse_range, vary)), **arguments
    )


@click.command()
@_strategies
@options.count("--draws", 1_000, "Of the inputs.")
@click.option("--sets", type=FILE, metavar="FILE.h5", help="Also draw a calibration's sets.")
@options.children(10_000, "Size of the cohort in each draw.")
@_agents
@options.checkpoint
@_running
def psa(**arguments: Any) -> None:
    """Draw all uncertain inputs together: a probabilistic sensitivity analysis.

    For an adult model, such as hsv2-therapy, give an interval for any of its outcomes.
    """
    _run_with_checkpoint("psa", cepac.psa, **arguments)


@click.command()
@click.argument("scenario")
@options.overrides
@_choice
@click.option(
    "-n",
    "--children",
    type=options.COUNT,
    help="How many to simulate, not the real number.  [default: report.children, or 1000000]",
)
@_running
def budget(**arguments: Any) -> None:
    """Work out a programme's costs and purchases in each calendar year."""
    _load_and_run(cepac.budget, **arguments)


@click.command()
@click.argument("scenario")
@options.overrides
@_choice
@_threshold
@click.option(
    "-n",
    "--children",
    type=options.COUNT,
    help="Size of the comparison's cohort. The other analyses follow from it.  "
    "[default: report.children, or 200000]",
)
@options.count("--draws", 500, "Of the PSA.")
@options.seed_and_workers
@click.option("-o", "--output", type=FILE, metavar="FOLDER", help="[default: SCENARIO-brief]")
@options.force
def brief(scenario: str, overrides: Texts, output: Path | None, **arguments: Any) -> None:
    """Run every analysis of a question, and write its report as a page and a Word file."""
    from cepac.report.brief.running import REPORTS, default_folder, summary

    loaded = options.load(scenario, overrides)
    folder = output or default_folder(loaded)
    results = options.call(cepac.brief, loaded, folder=folder, **arguments)
    click.echo(summary(results))
    click.echo(
        f"\nWrote {' and '.join(str(folder / name) for name in REPORTS)}, beside the results."
    )


def _parse_range(text: str) -> tuple[str, dict[str, Any] | None]:
    assignment = options.split_assignment(text)
    if not assignment:
        return text, None
    key, ends = assignment
    match = re.fullmatch(r"(x?)([^:x]+):\1([^:x]+)", ends.replace(" ", ""))
    if not match:
        place = Place.of(argument=f"--vary {text}")
        raise InputError("write the range as 0.1:0.5, or as x0.5:x2 to multiply.", place=place)
    return key, {"lowest": match[2], "highest": match[3], "multiplies": bool(match[1])}


def _load_and_run(
    analysis: Callable[..., Any], scenario: str, overrides: Texts, **rest: Any
) -> None:
    options.run(analysis, options.load(scenario, overrides), **rest)


def _run_with_checkpoint(
    name: str, analysis: Callable[..., Any], checkpoint: Path | None, **arguments: Any
) -> None:
    with options.resuming(name, checkpoint, arguments) as path:
        inputs = options.load(arguments.pop("scenario"), arguments.pop("overrides"), model=None)
        options.run(analysis, inputs, checkpoint=path, **arguments)
