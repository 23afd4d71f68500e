"""Commands that follow one cohort or one child: run and trace."""

import json
from functools import partial
from typing import Any

import click

import cepac
from cepac.cli import options
from cepac.cli.options import Texts
from cepac.messages import InputError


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
