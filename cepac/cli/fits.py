"""Commands that set the model against survival data: validate and calibrate."""

from pathlib import Path
from typing import Any

import click

import cepac
from cepac.cli import options
from cepac.storage.output import check_suffix, check_writable, replacing

_shared = options.together(
    options.strategy,
    click.option(
        "--target", metavar="FILE", help="Your survival table or patient records, without ART."
    ),
    options.children(200_000, "Size of the simulation that confirms the exact fit."),
    options.seed,
    options.threads,
    options.outputs,
)


def _load(section: str, arguments: dict[str, Any], *files: str) -> "cepac.Scenario":
    """The scenario with the user's files, whose options are taken out of `arguments`.

    What the user must know of their target is said at once.
    """
    from cepac.fitting.target import untreated_notes
    from cepac.results.display import paragraph

    scenario = options.load(*map(arguments.pop, ("scenario", "overrides", "strategy")))
    paths = {f"{section}.{key}": path for key in files if (path := arguments.pop(key))}
    scenario = scenario.replace(paths)
    for note in untreated_notes(scenario, section):
        click.echo(f"{paragraph(note)}\n", err=True)
    return scenario


@click.command()
@options.scenario("iedea")
@_shared
def validate(**arguments: Any) -> None:
    """Check the untreated model against survival data: by default, IeDEA's."""
    loaded = _load("validation", arguments, "target")
    options.run(cepac.validate, loaded, **arguments)


@click.command()
@options.scenario("unaids")
@click.option("--grid", metavar="FILE", help="Your table of inputs and values to search.")
@click.option("--posterior", is_flag=True, help="Also sample a Bayesian posterior.")
@click.option(
    "--best",
    type=options.FILE,
    metavar="FILE.toml",
    help="Write the best set as a scenario.  [default with -o NAME.h5: NAME-best.toml]",
)
@_shared
def calibrate(best: Path | None, **arguments: Any) -> None:
    """Fit the untreated model to survival data: by default, UNAIDS'.

    It exits with 1 if no set fits.
    """
    from cepac.scenario.writing import to_toml

    loaded = _load("calibration", arguments, "target", "grid")
    output, force = arguments["output"], arguments["force"]
    if output and not best:
        best = output.parent / f"{output.stem}-best.toml"
    if best:
        check_suffix(best, (".toml",))
        check_writable(best, force)
    result = options.run(cepac.calibrate, loaded, **arguments)
    if result.sets.empty:
        click.get_current_context().exit(1)
    if best:
        with replacing(best, force) as partial:
            partial.write_text(to_toml(result.best_scenario), encoding="utf-8")
        click.echo(f"\nThe best set is a scenario now: cepac run {best}", err=True)
