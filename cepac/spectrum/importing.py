"""A scenario of a country's children, written from its Spectrum file."""

import os
import textwrap
from pathlib import Path
from typing import Any

from cepac import limits
from cepac.evaluate.parameters import Parameter
from cepac.messages import Fault, InputError, Message, Place, placed
from cepac.scenario import files
from cepac.scenario.changes import SOURCES, read_changes
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.cohort import YEAR_FROM
from cepac.scenario.schema.country import COUNTRIES, country_key
from cepac.scenario.schema.quantities import items
from cepac.scenario.schema.values import Values
from cepac.scenario.writing import changes_as_toml
from cepac.scenario_io.copies import write_changes_as_workbook
from cepac.scenario_io.loading import load
from cepac.spectrum import inputs
from cepac.spectrum.estimates import Estimates, Unread, read_estimates
from cepac.spectrum.inputs import Imported
from cepac.storage.output import PathLike, as_path, check_suffix, check_writable, replacing
from cepac.tables.cells import SHARE
from cepac.workbook.settings import read_workbook

_GROUPS, _ENTRANTS = "cohort.groups", "budget.yearly_entrants"
_OTHER_BASE = "Leave out --extends, or name a scenario about the care of children with HIV."


def import_spectrum(
    file: PathLike,
    output: PathLike,
    year: int,
    *,
    extends: PathLike = "routine-care",
    suppressed: float | str | None = None,
    force: bool = False,
) -> Scenario:
    """Write a scenario of a country's children with HIV, from its Spectrum file.

    Parameters
    ----------
    file : str or path
        The .PJNZ file.
    output : str or path
        The scenario to write, whose name ends in .toml or .xlsx.
    year : int
        The year whose children are taken. A budget starts in the next.
    extends : str or path
        The scenario to put them into, such as a bundled question.
    suppressed : float or str, optional
        The share of children on ART who are suppressed, as 0.85 or "85%". By default it is assumed.
    force : bool
        Replace `output` if it exists.

    Returns
    -------
    Scenario
        The one that was written. The sources in its `inputs` say what had to be assumed.

    Examples
    --------
    >>> try:
    ...     scenario = cepac.import_spectrum("malawi.PJNZ", "malawi.toml", 2025)
    ... except cepac.InputError as error:
    ...     print(error)
    malawi.PJNZ: there is no such file. Check its name and folder.
    """
    write_scenario(file, output, year, extends, suppressed, force)
    return load(as_path(output))


def write_scenario(
    file: PathLike,
    output: PathLike,
    year: int,
    extends: PathLike,
    suppressed: float | str | None,
    force: bool,
) -> str:
    """Write the imported scenario if it is valid, and return an account of its assumptions."""
    path, target = as_path(file, "The Spectrum file"), as_path(output, "The output")
    check_suffix(target, (".toml", ".xlsx"))
    check_writable(target, force=force)
    year = limits.whole_number("The year", year, 1, 9_999)
    with placed(Place.of(argument="--suppressed")):
        share = None if suppressed is None else SHARE.read(suppressed)
    estimates = read_estimates(path, year)
    base = load(extends)
    _check_base(base)
    top = [("format", files.FORMAT_VERSION), *_base_keys(extends, base.edition, target)]
    imported = _new_inputs(estimates, base, share)
    content = _scenario_keys(estimates, imported)
    scenario = _validated(base, content, path)
    changes = {SHARED: read_changes(Values, content, Path(), Place.of(file=path))}
    account = _account(estimates, imported)
    if target.suffix.lower() == ".xlsx":
        title = f"cepac scenario, from {estimates.source}"
        write_changes_as_workbook(scenario, title, top, changes, target, force)
    else:
        comment = textwrap.indent(account, "# ", lambda line: True).replace(" \n", "\n")
        text = changes_as_toml(top, changes, lambda key, rows: None)
        with replacing(target, force) as partial:
            partial.write_text(f"{comment}\n\n{text}", encoding="utf-8")
    return account


def _check_base(base: Scenario) -> None:
    """Refuse a base scenario that is not about the care of children who have HIV."""
    for scenario in (base, *map(base.strategy, base.strategies)):
        values = scenario.values
        if values.cohort.exposed or (values.budget and values.budget.yearly_births):
            fault = "it follows a cohort of births, and Spectrum's children already have HIV."
            raise _unfit_base(scenario, f"{fault} {_OTHER_BASE}")
        if any(row.hiv_share < 1 for row in values.cohort.rows):
            fault = "its groups include children without HIV, whom the import does not count."
            raise _unfit_base(scenario, f"{fault} {_OTHER_BASE}")
    if not base.values.lines:
        raise _unfit_base(base, f"it has no ART. {_OTHER_BASE}")
    for name, changes in draft_of(base).strategies.items():
        if keys := [c.name for c in changes if dotted(c.key) in (_GROUPS, _ENTRANTS)]:
            fault = f"its strategy {name} sets {keys[0]}, so it would not have the file's children."
            raise _unfit_base(base, f"{fault} Take that key out of the strategy.")


def _unfit_base(base: Scenario, fault: str) -> InputError:
    return InputError(fault, place=Place.of(argument=f"--extends {base.name}"))


def _base_keys(extends: PathLike, edition: str, target: Path) -> list[tuple[str, Any]]:
    """The `extends` and `edition` keys by which the new scenario names its base."""
    chain = files.read_chain(extends, read_workbook)
    paths = [Path(link.origin.get("file")).resolve() for link in chain if not link.bundled_name]
    if target.resolve() in paths:
        raise InputError.coded("spectrum.extends-itself", Place.of(file=target))
    if chain[-1].bundled_name:
        name = f"{chain[-1].bundled_name}@{edition}"
        if (target.parent / name / files.FILE_NAME).is_file():
            raise InputError.coded("spectrum.ambiguous-base", Place.of(file=target), name=name)
        return [("extends", name)]
    try:
        path = f"./{Path(os.path.relpath(paths[-1], target.parent.resolve())).as_posix()}"
    except ValueError:  # they are on two of Windows's drives
        path = paths[-1].as_posix()
    return [(files.EDITION, edition), ("extends", path)]


def _new_inputs(estimates: Estimates, base: Scenario, share: float | None) -> dict[str, Imported]:
    values, year = base.values, estimates.year
    entrants = inputs.entrants(estimates, values)
    if entrants.value is None and values.budget and values.budget.yearly_entrants:
        fault = f"the file has no new infections in {year} to take the place of its {_ENTRANTS}."
        raise _unfit_base(base, f"{fault} Give another year, or a scenario without entrants.")
    girls = estimates.girls_with_hiv / sum(estimates.with_hiv)
    female_share = Imported(round(girls, 3), Message("spectrum.found-girls", share=girls))
    timing = Message("spectrum.end-of-year", year=year, start=year + 1)
    return {
        _GROUPS: inputs.groups(estimates, values, share),
        "cohort.female_share": female_share,
        "budget.start_year": Imported(year + 1, assumed=[timing]),
        _ENTRANTS: entrants,
        "budget.uptake": _uptake(values, year + 1),
        "mortality.non_aids": inputs.background_mortality(estimates),
        "mother.prophylaxis": inputs.prophylaxis(estimates, values),
        "country": _country(estimates, values),
    }


def _uptake(base: Values, start_year: int) -> Imported:
    """Move the years of the base's roll-out, if it has one, to the new start."""
    budget = base.budget
    shift = start_year - budget.start_year if budget else 0
    if not (shift and budget and budget.uptake and budget.uptake.edges(YEAR_FROM)):
        return Imported(None)
    rows = [{YEAR_FROM: r[YEAR_FROM] + shift, "share": r["share"]} for r in items(budget.uptake)]
    return Imported(rows, assumed=[Message("spectrum.roll-out-moved", year=start_year)])


def _country(estimates: Estimates, base: Values) -> Imported:
    code = estimates.country_code
    if code is not None and (key := country_key(code)):
        return Imported(key, Message("spectrum.found-country", name=COUNTRIES[key].name))
    reason = "spectrum.no-country" if code is None else "spectrum.unknown-country"
    missing = Message(reason, iso_code=code)
    if base.country:
        dropped = Message("spectrum.country-dropped", name=COUNTRIES[base.country].name)
        return Imported(False, assumed=[missing, dropped])
    return Imported(None, assumed=[missing])


def _scenario_keys(estimates: Estimates, imported: dict[str, Imported]) -> dict[str, Any]:
    """The new scenario's keys and sources. General assumptions go in the groups' source."""
    changed = {key: item for key, item in imported.items() if item.value is not None}
    others = [note for key, item in imported.items() if key not in changed for note in item.assumed]
    sources = {}
    for key, item in changed.items():
        general = others + estimates.unchecked if key == _GROUPS else []
        assumed = " ".join(map(str, [*item.assumed, *general]))
        if not item.finding:
            sources[key] = f"assumed: {assumed}"
        elif assumed:
            sources[key] = f"derived: {estimates.source}. Assumed: {assumed}"
        else:
            sources[key] = f"derived: {estimates.source}"
    return {
        "description": f"Children of 0 to 14 with HIV, from {estimates.source}",
        **{key: item.value for key, item in changed.items()},
        SOURCES: sources,
    }


def _validated(base: Scenario, content: dict[str, Any], path: Path) -> Scenario:
    try:
        scenario = base.replace(content)
        for name in scenario.strategies:
            scenario.strategy(name)
        for name in scenario.values.uncertainty:  # one may name cells of a table that is gone
            Parameter.of(scenario, name)
    except InputError as error:
        faults = []
        for fault in error.faults:  # the user gave no override, so its place keeps only the key
            steps = tuple(step for step in fault.place.steps if step != ("origin", "override"))
            values = {"base": base.name, "fault": fault.changed(place=Place(steps))}
            faults.append(Fault("spectrum.does-not-fit", Place.of(file=path), **values))
        raise InputError(*faults) from None
    return scenario


def _account(estimates: Estimates, imported: dict[str, Imported]) -> str:
    """List what an import found in the file, and then what it had to assume."""
    findings = [item.finding for item in imported.values() if item.finding]
    if not isinstance(estimates.aids_deaths, Unread):
        findings.append(Message("spectrum.found-deaths", deaths=estimates.aids_deaths))
    assumed = [note for item in imported.values() for note in item.assumed] + estimates.unchecked
    bullet = textwrap.TextWrapper(96, initial_indent="  - ", subsequent_indent="    ").fill
    heading = Message("spectrum.found-heading", source=estimates.source)
    lists = (heading, findings), (Message("spectrum.assumed-heading"), assumed)
    return "\n\n".join("\n".join([str(h), *(bullet(str(n)) for n in notes)]) for h, notes in lists)
