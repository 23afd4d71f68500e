"""Commands that set the model against observed data: validate and calibrate."""

from contextlib import nullcontext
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
    options.children(200_000, "Size of each simulated cohort, or of the one that confirms a fit."),
    options.seed_and_workers,
    options.outputs,
)


def _load(section: str, arguments: dict[str, Any], *files: str) -> "cepac.Scenario":
    """Load the scenario with the user's files, whose options are taken out of `arguments`.

    Notes on the target are printed at once, before a long fit.
    """
    from cepac.fitting.target import untreated_notes
    from cepac.results.display import paragraph

    scenario = options.load(*map(arguments.pop, ("scenario", "overrides", "strategy")))
    paths = {f"{section}.{key}": path for key in files if (path := arguments.pop(key))}
    if "validation.target" in paths and scenario.values.validation:
        paths |= dict.fromkeys(("validation.evidence", "validation.studies"))
    scenario = scenario.replace(paths)
    for note in untreated_notes(scenario, section):
        click.echo(f"{paragraph(str(note))}\n", err=True)
    return scenario


@click.command()
@options.scenario("iedea")
@click.option(
    "--evidence/--no-evidence",
    default=None,
    help="Predict the bundled published cohorts.  [default: yes for routine-care and its kin]",
)
@click.option("--studies", metavar="FILE", help="Your own table of observed outcomes to predict.")
@_shared
def validate(**arguments: Any) -> None:
    """Set the model beside published cohorts, your own, or untreated survival.

    Try `cepac validate routine-care`. By default, it checks the untreated model against IeDEA's
    survival.
    """
    if arguments["target"] and (arguments["evidence"] or arguments["studies"]):
        raise cepac.InputError("--target cannot go with --studies or --evidence. Run each alone.")
    loaded = _load("validation", arguments, "target")
    options.run(cepac.validate, loaded, **arguments)


@click.command()
@options.scenario("unaids")
@click.option("--outcomes", metavar="FILE", help="Your table of observed outcomes to fit.")
@click.option("--grid", metavar="FILE", help="Your table of inputs and values to search.")
@click.option("--posterior", is_flag=True, help="Also sample a Bayesian posterior.")
@click.option(
    "--best",
    type=options.FILE,
    metavar="FILE.toml",
    help="Write the best set as a scenario.  [default with -o NAME.h5: NAME-best.toml]",
)
@options.checkpoint
@_shared
def calibrate(best: Path | None, checkpoint: Path | None, **arguments: Any) -> None:
    """Fit any inputs to observed outcomes, or the untreated model to survival.

    A scenario with calibration.outcomes and calibration.vary has the first. By default, it fits
    the untreated model to UNAIDS' survival.

    The search of a grid exits with 1 if no set fits.
    """
    from cepac.fitting.outcome_calibration import fits_outcomes
    from cepac.results.base import contents_of
    from cepac.results.display import poor_fit_notes
    from cepac.scenario.writing import to_toml

    asked = dict(arguments)
    loaded = _load("calibration", arguments, "target", "grid", "outcomes")
    output, force = arguments["output"], arguments["force"]
    if output and not best:
        best = output.parent / f"{output.stem}-best.toml"
    if best:
        check_suffix(best, (".toml",))
        check_writable(best, force)
    resuming = options.resuming("calibrate", checkpoint, asked)
    with resuming if fits_outcomes(loaded) else nullcontext(checkpoint) as path:
        result = options.run(cepac.calibrate, loaded, checkpoint=path, **arguments)
    if result.sets.empty:
        click.get_current_context().exit(1)
    if best:
        with replacing(best, force) as partial:
            partial.write_text(to_toml(result.best_scenario), encoding="utf-8")
        poor = ", though it fits poorly," if poor_fit_notes(contents_of(result)) else ""
        click.echo(f"\nThe best set{poor} is a scenario now: cepac run {best}", err=True)
