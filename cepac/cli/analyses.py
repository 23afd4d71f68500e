"""Commands that run the pediatric model: for a cohort, for strategies, and against data."""

import json
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

import cepac
from cepac._kinds import PEDIATRIC
from cepac.cli import options
from cepac.cli.options import FILE, Texts
from cepac.messages import InputError, Place
from cepac.storage.output import check_suffix, replacing, warn_of_leftovers


@click.command()
@options.scenario("unaids")
@options.strategy
@options.cohort_size
@options.precision("life_years", "another outcome, such as cost")
@options.outcomes
@options.seed_and_workers
@click.option("--exact", is_flag=True, help="Solve exactly (untreated children under 5 only).")
@click.option("--records", is_flag=True, help="Keep a row for each child in the output file.")
@options.outputs
def run(
    scenario: str, overrides: Texts, strategy: str | None, exact: bool, records: bool, **rest: Any
) -> None:
    """Simulate a cohort: by default, a million children of `unaids`."""
    loaded = options.load(scenario, overrides, strategy)
    output, names = rest["output"], rest["outcomes"]
    if records and not output:
        raise InputError("--records needs a file to keep them in. Add -o FILE.h5.")
    if records and exact:
        raise InputError("--exact simulates no children, so it has no --records. Leave one out.")
    if exact:
        loaded = loaded.replace({"report.outcomes": names}) if names else loaded
        options.run(cepac.solve, loaded, **{name: rest[name] for name in options.OUTPUTS})
    else:
        simulate = partial(cepac.simulate, records=output if records else None, force=rest["force"])
        options.run(simulate, loaded, **rest)


@click.command()
@options.scenario("unaids")
@options.strategy
@options.count("--child", 0, "The child's number.")
@options.seed
@options.as_json
def trace(
    scenario: str, overrides: Texts, strategy: str | None, child: int, seed: int, as_json: bool
) -> None:
    """Show one child of the cohort, month by month."""
    from cepac.outcomes.contents import Part
    from cepac.results import display

    loaded = options.load(scenario, overrides, strategy)
    months = cepac.trace(loaded, child, seed).reset_index()
    if as_json:
        about = {"scenario": loaded.name, "seed": seed, "child": child}
        click.echo(json.dumps({**about, "months": display.json_rows(months)}))
        return
    last = months.iloc[-1]
    fate = f"dies at {last.age_months}" if last.death else f"is alive at {last.age_months + 1}"
    who = "a girl" if last.sex == "female" else "a boy"
    click.echo(f"{loaded.name}: child {child} of seed {seed}, {who} who {fate} months")
    for_life = months.columns.intersection(["group", "adherence"])
    for name in for_life:
        click.echo(f"{name.capitalize()}: {last[name]}")
    shown = _without_idle_columns(months.drop(columns=["sex", *for_life]))
    click.echo(f"\n{display.text_table(Part('', shown))}")


def _without_idle_columns(months: Any) -> Any:
    """Drop a trace's empty columns, and feeding if the child was weaned before it entered."""
    if "nurture" in months and months["age_months"][0] and months["nurture"][0] != "breastfed":
        months = months.assign(nurture=months["nurture"].replace("not_breastfed", ""))
    return months.loc[:, (months.notna() & (months != "")).any()]


_choice = options.together(
    options.repeated("--strategy", "strategies", "NAME", "Take only these strategies."),
    click.option("--comparator", metavar="NAME", help="Set the others against this strategy."),
)
_threshold = click.option("--threshold", type=float, help="The most that a year gained may cost.")
_strategies = options.together(
    options.scenario("first-line"), _choice, _threshold, options.outcomes
)
_agents = options.count(
    "--people-per-agent", None, "For zimbabwe-ncd alone: more is faster, and noisier."
)
_running = options.together(options.seed_and_workers, options.outputs)


@click.command()
@_strategies
@options.cohort_size
@options.precision(
    "effect", "cost, net_benefit or dalys_averted, for the differences between strategies"
)
@_running
def compare(scenario: str, overrides: Texts, **arguments: Any) -> None:
    """Compare strategies by health and cost: by default, `first-line`."""
    options.run(cepac.compare, options.load(scenario, overrides), **arguments)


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
@options.count("--steps", None, "Values in each range.  [default: 2; two-way, 5]")
@click.option(
    "--tornado",
    type=click.Choice(["icer", "net_benefit"]),
    help="What to show against a comparator.  [default: the ICER, if every point has one]",
)
@options.children(200_000, "Size of the cohort. For a projection, the default is 150000.")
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
@options.count("--draws", 1_000, "Of the inputs. For a projection, the default is 100.")
@click.option("--sets", type=FILE, metavar="FILE.h5", help="Also draw a calibration's sets.")
@options.children(10_000, "In each draw. For a projection, the default is 50000.")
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
@options.children(
    None, "How many to simulate, not the real number.  [default: report.children, or 1000000]"
)
@_running
def budget(scenario: str, overrides: Texts, **arguments: Any) -> None:
    """Work out a programme's costs and purchases in each calendar year."""
    options.run(cepac.budget, options.load(scenario, overrides), **arguments)


@click.command()
@options.scenario("national-programme")
@_choice
@options.children(
    None, "About how many with HIV to simulate.  [default: report.children, or 600000]"
)
@options.checkpoint
@_running
def project(**arguments: Any) -> None:
    """Project a country's programme by calendar year: by default, an invented country's."""
    _run_with_checkpoint("project", cepac.project, PEDIATRIC, **arguments)


@click.command()
@click.argument("scenario")
@options.overrides
@_choice
@_threshold
@options.children(
    None,
    "Size of the comparison's cohort. The other analyses follow from it.  "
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


def _run_with_checkpoint(
    name: str, analysis: Callable[..., Any], model: str | None = None, **arguments: Any
) -> None:
    checkpoint = arguments.pop("checkpoint") or options.default_checkpoint(name, arguments)
    inputs = options.load(arguments.pop("scenario"), arguments.pop("overrides"), model=model)
    for size in ("children", "draws"):  # The function knows a projection's defaults.
        if click.get_current_context().get_parameter_source(size) is ParameterSource.DEFAULT:
            del arguments[size]
    options.run(analysis, inputs, checkpoint=checkpoint, **arguments)


_fitting = options.together(
    options.strategy,
    click.option(
        "--target", metavar="FILE", help="Your survival table or patient records, without ART."
    ),
    options.children(200_000, "Size of each simulated cohort, or of the one that confirms a fit."),
    options.fail_on_poor_fit,
    options.seed_and_workers,
    options.outputs,
)


def _load_with_files(section: str, arguments: dict[str, Any], *files: str) -> "cepac.Scenario":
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
@_fitting
def validate(fail_on_poor_fit: bool, **arguments: Any) -> None:
    """Set the model beside published cohorts, your own, or untreated survival.

    Try `cepac validate routine-care`. By default, it checks the untreated model against IeDEA's
    survival.
    """
    if arguments["target"] and (arguments["evidence"] or arguments["studies"]):
        raise cepac.InputError("--target cannot go with --studies or --evidence. Run each alone.")
    loaded = _load_with_files("validation", arguments, "target")
    result = options.run(cepac.validate, loaded, **arguments)
    if fail_on_poor_fit:
        options.exit_if_poor(result)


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
@_fitting
def calibrate(
    best: Path | None, checkpoint: Path | None, fail_on_poor_fit: bool, **arguments: Any
) -> None:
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
    loaded = _load_with_files("calibration", arguments, "target", "grid", "outcomes")
    output, force = arguments["output"], arguments["force"]
    if output and not best:
        best = output.parent / f"{output.stem}-best.toml"
    if best:
        check_suffix(best, (".toml",))
    if fits_outcomes(loaded):
        checkpoint = checkpoint or options.default_checkpoint("calibrate", asked)

    def write_best(result: Any) -> None:
        if best and result.sets.empty:  # an earlier fit's would pass for this one's
            warn_of_leftovers(best.parent, [best.name] if best.exists() else [])
        elif best:
            with replacing(best, force) as partial:
                partial.write_text(to_toml(result.best_scenario), encoding="utf-8")

    also_write = {best: write_best} if best else {}
    result = options.run(cepac.calibrate, loaded, also_write, checkpoint=checkpoint, **arguments)
    if result.sets.empty:
        click.get_current_context().exit(1)
    if best:
        poor = ", though it fits poorly," if poor_fit_notes(contents_of(result)) else ""
        click.echo(f"\nThe best set{poor} is a scenario now: cepac run {best}", err=True)
    if fail_on_poor_fit:
        options.exit_if_poor(result)
