"""A scenario of a country's children, written from its Spectrum file."""

import os
import textwrap
from pathlib import Path
from typing import Any

from cepac import limits
from cepac.analysis.budget.reference import reference_notes
from cepac.evaluate.parameters import Parameter
from cepac.evaluate.run import Run
from cepac.messages import Fault, InputError, Message, Place, placed
from cepac.scenario import files
from cepac.scenario.changes import SOURCES, USER, read_changes
from cepac.scenario.checks.economics import comparator_of
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.cohort import YEAR_FROM
from cepac.scenario.schema.country import COUNTRIES
from cepac.scenario.schema.projection import rows_of
from cepac.scenario.schema.quantities import items
from cepac.scenario.schema.routine_data import ROUTINE_DATA
from cepac.scenario.schema.values import Values
from cepac.scenario.writing import changes_as_toml
from cepac.scenario_io.copies import write_changes_as_workbook, write_folder
from cepac.scenario_io.loading import load
from cepac.spectrum import inputs
from cepac.spectrum.deaths import levels_of_death
from cepac.spectrum.details import printable
from cepac.spectrum.estimates import Estimates, Unread, read_estimates, refusing_old
from cepac.spectrum.groups import groups
from cepac.spectrum.history import series_of
from cepac.spectrum.inputs import Imported, source_of
from cepac.storage.output import PathLike, as_path, check_suffix, check_writable, replacing
from cepac.tables.cells import SHARE
from cepac.tables.rows import SOURCE
from cepac.workbook.settings import read_workbook

_GROUPS, _ENTRANTS = "cohort.groups", "budget.yearly_entrants"
_ROUTINE = "projection.routine_data"
_OTHER_BASE = "Leave out --extends, or name a scenario about the care of children with HIV."


def import_spectrum(
    file: PathLike,
    output: PathLike,
    year: int,
    *,
    extends: PathLike = "routine-care",
    suppressed: float | str | None = None,
    history: bool = False,
    routine_data: PathLike | None = None,
    force: bool = False,
) -> Scenario:
    """Write a scenario of a country's children with HIV, from its Spectrum file.

    Parameters
    ----------
    file : str or path
        The .PJNZ file.
    output : str or path
        The scenario to write: a name that ends in .toml or .xlsx, or a folder for a full copy.
    year : int
        The year whose children are taken, or with `history` the last year of data. A budget, or
        a projection's future, starts in the next.
    extends : str or path
        The scenario to put them into, such as a bundled question. By default it is
        `routine-care`, or with `history`, `national-programme`.
    suppressed : float or str, optional
        The share of children on ART who are suppressed, as 0.85 or "85%". By default, the file's.
    history : bool
        Take the file's yearly series, for `project`, in place of one year's children.
    routine_data : str or path, optional
        With `history`: a long export of MER or DHIS2, whose years replace the file's numbers.
    force : bool
        Replace `output` if it exists.

    Returns
    -------
    Scenario
        The one that was written. The sources in its `inputs` say what had to be assumed, and
        the notes of its `budget` set the model's HIV deaths beside the file's.

    Examples
    --------
    >>> try:
    ...     scenario = cepac.import_spectrum("malawi.PJNZ", "malawi.toml", 2025)
    ... except cepac.InputError as error:
    ...     print(error)
    malawi.PJNZ: there is no such file. Check its name and folder.
    """
    write_scenario(file, output, year, extends, suppressed, force, history, routine_data)
    return load(as_path(output))


def write_scenario(
    file: PathLike,
    output: PathLike,
    year: int,
    extends: PathLike,
    suppressed: float | str | None,
    force: bool,
    history: bool,
    routine_data: PathLike | None,
) -> str:
    """Write the imported scenario if it is valid, and return an account of its assumptions."""
    path, target = as_path(file, "The Spectrum file"), as_path(output, "The output")
    if target.suffix:
        check_suffix(target, (".toml", ".xlsx"))
        check_writable(target, force=force)
    year = limits.whole_number("The year", year, 1, 9_999)
    with placed(Place.of(argument="--suppressed")):
        share = None if suppressed is None else SHARE.read(suppressed)
    if history and share is not None:
        raise InputError.coded("spectrum.suppressed-with-history")
    if routine_data is not None and not history:
        raise InputError.coded("spectrum.routine-without-history")
    estimates = read_estimates(path, year)
    extends = "national-programme" if history and extends == "routine-care" else extends
    base = load(extends)
    scenario_file = target if target.suffix else target / files.FILE_NAME
    top = [("format", files.FORMAT_VERSION), *_base_keys(extends, base.edition, scenario_file)]
    imported = (
        _series(estimates, base, routine_data) if history else _children(estimates, base, share)
    )
    content = _scenario_keys(estimates, imported) | _words(estimates, base, history)
    scenario = _validated(base, content, estimates)
    changes = {SHARED: read_changes(Values, content, Path(), Place.of(file=path))}
    account = _account(estimates, imported)
    if not target.suffix:
        write_folder(scenario, target, force)
    elif target.suffix.lower() == ".xlsx":
        title = f"cepac scenario, from {estimates.source}"
        write_changes_as_workbook(scenario, title, top, changes, target, force)
    else:
        comment = textwrap.indent(account, "# ", lambda line: True).replace(" \n", "\n")
        text = changes_as_toml(top, changes, lambda key, rows: None)
        with replacing(target, force) as partial:
            partial.write_text(f"{comment}\n\n{text}", encoding="utf-8")
    return account


def deaths_beside_the_files(output: PathLike) -> list[Message]:
    """A note on an imported scenario's HIV deaths in its first year, under current practice."""
    current = scenario = load(as_path(output))
    if scenario.strategies:
        current = scenario.strategy(comparator_of(scenario) or scenario.strategies[0])
    return reference_notes(current, Run())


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
    return InputError(fault, place=_place_of(base))


def _place_of(base: Scenario) -> Place:
    return Place.of(argument=f"--extends {base.name}")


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


def _series(estimates: Estimates, base: Scenario, export: PathLike | None) -> dict[str, Imported]:
    """The inputs of a projection, with a copy of the base's regional history to edit."""
    if not (projection := base.values.projection):
        raise InputError.coded("spectrum.base-without-projection", _place_of(base))
    with refusing_old(estimates.file.path, estimates.details):
        imported = series_of(estimates, base.values)
    imported["country"] = _country(estimates, base.values)
    with_series = _validated(base, _scenario_keys(estimates, imported), estimates)
    imported["projection.hiv_deaths"] = levels_of_death(estimates.file, with_series)
    if projection.changes and all(SOURCE in row for row in rows_of(projection.changes)):
        assumed = [Message("spectrum.regional-history")]
        changes = rows_of(projection.changes)
        imported["projection.changes"] = Imported(changes, [], assumed, "assumed")
    if export is not None:
        path = as_path(export, "The routine data")
        totals = ROUTINE_DATA.load(path, Path(), Place.of(argument="--routine-data"))
        found = Message("spectrum.found-routine-data", file=printable(path.name))
        imported[_ROUTINE] = Imported(rows_of(totals), [found], [], USER, printable(path.name))
    return imported


def _children(estimates: Estimates, base: Scenario, share: float | None) -> dict[str, Imported]:
    """The inputs of a cohort of one year's children."""
    _check_base(base)
    values, year = base.values, estimates.year
    entrants = inputs.entrants(estimates, values)
    if entrants.value is None and values.budget and values.budget.yearly_entrants:
        fault = f"the file has no new infections in {year} to take the place of its {_ENTRANTS}."
        raise _unfit_base(base, f"{fault} Give another year, or a scenario without entrants.")
    girls = estimates.girls_with_hiv / sum(estimates.with_hiv)
    female_share = Imported(round(girls, 3), [Message("spectrum.found-girls", share=girls)])
    return {
        _GROUPS: groups(estimates, values, share),
        "cohort.female_share": female_share,
        "budget.start_year": _start_year(estimates),
        _ENTRANTS: entrants,
        "budget.uptake": _uptake(values, year + 1),
        "budget.reference_hiv_deaths": _deaths(estimates, values),
        "mortality.non_aids": inputs.background_mortality(estimates),
        "mother.prophylaxis": inputs.prophylaxis(estimates, values),
        "country": _country(estimates, values),
    }


def _start_year(estimates: Estimates) -> Imported:
    """The year after the file's numbers, which older versions of Spectrum give for mid-year."""
    year, version = estimates.year, estimates.details.version
    dates = {"year": year, "start": year + 1, "version": str(version)}
    if version is None:
        return Imported(year + 1, [], [Message("spectrum.no-version", **dates)], "assumed")
    if estimates.details.is_at_mid_year:
        finding = Message("spectrum.found-mid-year", **dates)
        return Imported(year + 1, [finding], [Message("spectrum.mid-year", **dates)], "assumed")
    return Imported(year + 1, [Message("spectrum.found-end-of-year", **dates)])


def _deaths(estimates: Estimates, base: Values) -> Imported:
    """The file's AIDS deaths, which a budget shows beside its own. They change no result."""
    deaths, year = estimates.aids_deaths, estimates.deaths_year
    if isinstance(deaths, Unread):
        cleared = 0 if base.budget and base.budget.reference_hiv_deaths else None
        return Imported(
            cleared, [], [Message("spectrum.deaths-unread", reason=deaths.reason)], "assumed"
        )
    finding = Message("spectrum.found-deaths", deaths=deaths, year=year)
    if year == estimates.year:
        note = Message("spectrum.deaths-of-last-year", year=year, start=year + 1)
        return Imported(round(deaths, 1), [finding], [note], "assumed")
    return Imported(round(deaths, 1), [finding], citation=estimates.source_for(year))


def _uptake(base: Values, start_year: int) -> Imported:
    """Move the years of the base's roll-out, if it has one, to the new start."""
    budget = base.budget
    shift = start_year - budget.start_year if budget else 0
    if not (shift and budget and budget.uptake and budget.uptake.edges(YEAR_FROM)):
        return Imported(None)
    rows = [{YEAR_FROM: r[YEAR_FROM] + shift, "share": r["share"]} for r in items(budget.uptake)]
    return Imported(rows, [], [Message("spectrum.roll-out-moved", year=start_year)], "assumed")


def _country(estimates: Estimates, base: Values) -> Imported:
    details = estimates.details
    findings = [Message("spectrum.found-place", name=details.place)] if details.place else []
    if details.country_key:
        national = Message("spectrum.national-figures", name=details.country_name)
        return Imported(details.country_key, findings, [national] if details.region else [])
    code = "spectrum.unknown-country" if details.country_name else "spectrum.no-country"
    assumed = [Message(code, name=details.country_name)]
    if base.country:
        assumed.append(Message("spectrum.country-dropped", name=COUNTRIES[base.country].name))
    return Imported(False if base.country else None, findings, assumed, "assumed")


def _words(estimates: Estimates, base: Scenario, history: bool) -> dict[str, str]:
    """The new scenario's place, and its description, which for a question is the question's."""
    place, description = estimates.details.place, base.values.description
    if not (base.strategies and description):
        code = "spectrum.description" if place else "spectrum.description-without-place"
        code = "spectrum.description-of-history" if history else code
        description = str(Message(code, where=place, source=estimates.source))
    has_place = place or base.values.brief.place  # an empty one clears the base's
    return {"description": description, **({"brief.place": place} if has_place else {})}


def _scenario_keys(estimates: Estimates, imported: dict[str, Imported]) -> dict[str, Any]:
    """The new scenario's keys and sources. General assumptions go in the first one's source."""
    changed = {key: item for key, item in imported.items() if item.value is not None}
    others = [note for key, item in imported.items() if key not in changed for note in item.assumed]
    sources, first = {}, next(iter(changed))
    for key, item in changed.items():
        assumed = [*item.assumed, *(others + estimates.unchecked if key == first else [])]
        sources[key] = source_of(item.status, item.citation or estimates.source, assumed)
    return {**{key: item.value for key, item in changed.items()}, SOURCES: sources}


def _validated(base: Scenario, content: dict[str, Any], estimates: Estimates) -> Scenario:
    """The base with the file's numbers. These were checked, so a fault here is of the base."""
    if any(estimates.on_art):
        without_art = [name for name in base.strategies if not base.strategy(name).values.lines]
        if without_art:
            values = {"names": without_art, "count": len(without_art)}
            raise InputError.coded("spectrum.strategies-without-art", _place_of(base), **values)
    try:
        scenario = base.replace(content)
        for name in scenario.strategies:
            scenario.strategy(name)
        for name in scenario.values.uncertainty:  # one may name cells of a table that is gone
            Parameter.of(scenario, name)
    except InputError as error:
        faults: dict[str, Fault] = {}  # one of each kind, since row after row has the same
        for fault in error.faults:  # the user gave no override, so its place keeps only the key
            steps = tuple(step for step in fault.place.steps if step != ("origin", "override"))
            cause = {"file": estimates.file_name, "fault": fault.changed(place=Place(steps))}
            faults.setdefault(fault.code, Fault("spectrum.does-not-fit", _place_of(base), **cause))
        raise InputError(*faults.values()) from None
    return scenario


def _account(estimates: Estimates, imported: dict[str, Imported]) -> str:
    """List what an import found in the file, and then what it had to assume."""
    findings = [finding for item in imported.values() for finding in item.findings]
    assumed = [note for item in imported.values() for note in item.assumed] + estimates.unchecked
    bullet = textwrap.TextWrapper(96, initial_indent="  - ", subsequent_indent="    ").fill
    heading = Message("spectrum.found-heading", source=estimates.source)
    lists = (heading, findings), (Message("spectrum.assumed-heading"), assumed)
    return "\n\n".join("\n".join([str(h), *(bullet(str(n)) for n in notes)]) for h, notes in lists)
