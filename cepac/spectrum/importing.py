"""A scenario of a country's children, written from its Spectrum file."""

import os
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cepac import limits
from cepac.evaluate.parameters import Parameter
from cepac.messages import InputError, Place
from cepac.scenario import files
from cepac.scenario.changes import SOURCES, read_changes
from cepac.scenario.drafts import SHARED
from cepac.scenario.inputs import draft_of
from cepac.scenario.keys import dotted
from cepac.scenario.scenario import Scenario
from cepac.scenario.schema.budget import YEAR_FROM
from cepac.scenario.schema.country import COUNTRIES, country_key
from cepac.scenario.schema.quantities import items
from cepac.scenario.schema.values import Values
from cepac.scenario.writing import changes_as_toml
from cepac.scenario_io.copies import write_changes_as_workbook
from cepac.scenario_io.loading import load
from cepac.spectrum import children, setting
from cepac.spectrum.children import Imported
from cepac.spectrum.estimates import Estimates, Unread, read_estimates
from cepac.storage.output import PathLike, as_path, check_suffix, check_writable, replacing
from cepac.tables.cells import SHARE, CellError
from cepac.workbook.settings import read_workbook

_GROUPS, _ENTRANTS = "cohort.groups", "budget.yearly_entrants"
_WITHOUT_IT = "Leave out --extends, or name a scenario about the care of children with HIV."


@dataclass(frozen=True)
class Account:
    """What an import found in the file, and what it had to assume."""

    source: str
    found: list[str]
    assumed: list[str]

    def __str__(self) -> str:
        lines = []
        for heading, own in ((f"From {self.source}:", self.found), ("Assumed:", self.assumed)):
            lines += ["", heading]
            for text in own:
                lines += textwrap.wrap(text, 96, initial_indent="  - ", subsequent_indent="    ")
        return "\n".join(lines[1:])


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
) -> Account:
    """As `import_spectrum`. Nothing is written unless the scenario and its strategies are sound."""
    path, target = as_path(file, "The Spectrum file"), as_path(output, "The output")
    check_suffix(target, (".toml", ".xlsx"))
    check_writable(target, force)
    year = limits.whole_number("The year", year, 1, 9_999)
    try:
        share = None if suppressed is None else SHARE.read(suppressed)
    except CellError as fault:
        raise InputError(f"--suppressed: {fault}") from None
    estimates = read_estimates(path, year)
    base = load(extends)
    _check_base(base)
    top = [("format", files.FORMAT_VERSION), *_base_keys(extends, base.edition, target)]
    imported = _imported(estimates, base, share)
    content = _content(estimates, imported)
    scenario = _checked(base, content, path)
    changes = {SHARED: read_changes(Values, content, Path(), Place.of(file=path))}
    account = _account(estimates, imported)
    if target.suffix.lower() == ".xlsx":
        title = f"cepac scenario, from {estimates.source}"
        write_changes_as_workbook(scenario, title, top, changes, target, force)
    else:
        comment = textwrap.indent(str(account), "# ", lambda line: True).replace(" \n", "\n")
        text = changes_as_toml(top, changes, lambda key, rows: None)
        with replacing(target, force) as partial:
            partial.write_text(f"{comment}\n\n{text}", encoding="utf-8")
    return account


def _check_base(base: Scenario) -> None:
    """Refuses a scenario whose question is not about children who have HIV."""
    for scenario in (base, *map(base.strategy, base.strategies)):
        values, place = scenario.values, f"--extends {scenario.name}"
        if values.cohort.exposed or (values.budget and values.budget.yearly_births):
            raise InputError(
                f"{place}: it follows a cohort of births, and Spectrum's children already have "
                f"HIV. {_WITHOUT_IT}"
            )
        if any(row.hiv_share < 1 for row in values.cohort.rows):
            raise InputError(
                f"{place}: its groups include children without HIV, whom the import does not "
                f"count. {_WITHOUT_IT}"
            )
    if not base.values.lines:
        raise InputError(f"--extends {base.name}: it has no ART. {_WITHOUT_IT}")
    for strategy, changes in draft_of(base).strategies.items():
        if own := [c.name for c in changes if dotted(c.key) in (_GROUPS, _ENTRANTS)]:
            raise InputError(
                f"--extends {base.name}: its strategy {strategy} sets {own[0]}, so it would not "
                "have the file's children. Take that key out of the strategy."
            )


def _base_keys(extends: PathLike, edition: str, target: Path) -> list[tuple[str, Any]]:
    """The keys by which the new file names its base, from its own folder, and the edition."""
    chain = files.read_chain(extends, read_workbook)
    if any(
        not own.bundled_name and Path(own.origin.get("file")).resolve() == target.resolve()
        for own in chain
    ):
        raise InputError(f"{target}: the new scenario would extend itself. Choose another name.")
    if chain[-1].bundled_name:
        name = f"{chain[-1].bundled_name}@{edition}"
        if (target.parent / name / files.FILE_NAME).is_file():
            raise InputError(
                f"{target}: beside it, '{name}' would mean both the bundled scenario and your "
                "folder. Rename that folder, or write somewhere else."
            )
        return [("extends", name)]
    base = Path(chain[-1].origin.get("file")).resolve()
    try:
        path = f"./{Path(os.path.relpath(base, target.parent.resolve())).as_posix()}"
    except ValueError:  # they are on two of Windows's drives
        path = base.as_posix()
    return [(files.EDITION, edition), ("extends", path)]


def _imported(estimates: Estimates, base: Scenario, share: float | None) -> dict[str, Imported]:
    values, year = base.values, estimates.year
    entrants = children.entrants(estimates, values)
    if entrants.value is None and values.budget and values.budget.yearly_entrants:
        raise InputError(
            f"--extends {base.name}: the file has no new infections in {year} to take the place "
            f"of its {_ENTRANTS}. Give another year, or a scenario without entrants."
        )
    girls = estimates.girls_with_hiv / sum(estimates.with_hiv)
    timing = (
        f"The numbers are for the end of {year}, so a budget starts in {year + 1}. If your "
        "Spectrum gives them for mid-year, they are 6 months old by then."
    )
    return {
        _GROUPS: children.groups(estimates, values, share),
        "cohort.female_share": Imported(
            round(girls, 3), f"{girls:.0%} of those with HIV are girls"
        ),
        "budget.start_year": Imported(year + 1, "", [timing]),
        _ENTRANTS: entrants,
        "budget.uptake": _uptake(values, year + 1),
        "mortality.non_aids": setting.background_mortality(estimates),
        "mother.prophylaxis": setting.prophylaxis(estimates, values),
        "country": _country(estimates, values),
    }


def _uptake(base: Values, start_year: int) -> Imported:
    budget = base.budget
    if not (budget and budget.uptake and budget.uptake.edges(YEAR_FROM)):
        return Imported(None, "")
    if not (shift := start_year - budget.start_year):
        return Imported(None, "")
    rows = [
        {YEAR_FROM: row[YEAR_FROM] + shift, "share": row["share"]} for row in items(budget.uptake)
    ]
    return Imported(rows, "", [f"The base's roll-out is moved to a start in {start_year}."])


def _country(estimates: Estimates, base: Values) -> Imported:
    code = estimates.country_code
    if code is not None and (key := country_key(code)):
        return Imported(key, f"the country, {COUNTRIES[key].name}")
    fault = "The file names no country"
    if code is not None:
        fault = f"cepac has no figures for the file's country (ISO code {code})"
    assumed = [f"{fault}, so give your own economics.threshold."]
    if base.country:
        dropped = (
            f"The figures of the base's country, {COUNTRIES[base.country].name}, are not used."
        )
        return Imported(False, "", [*assumed, dropped])
    return Imported(None, "", assumed)


def _content(estimates: Estimates, imported: dict[str, Imported]) -> dict[str, Any]:
    """The scenario file's keys. What was assumed about no one key goes with the groups."""
    given = {key: own for key, own in imported.items() if own.value is not None}
    others = [text for key, own in imported.items() if key not in given for text in own.assumed]
    sources = {}
    for key, own in given.items():
        general = others + _unchecked(estimates) if key == _GROUPS else []
        assumed = " ".join([*own.assumed, *general])
        if not own.found:
            sources[key] = f"assumed: {assumed}"
        elif assumed:
            sources[key] = f"derived: {estimates.source}. Assumed: {assumed}"
        else:
            sources[key] = f"derived: {estimates.source}"
    return {
        "description": f"Children of 0 to 14 with HIV, from {estimates.source}",
        **{key: own.value for key, own in given.items()},
        SOURCES: sources,
    }


def _checked(base: Scenario, content: dict[str, Any], path: Path) -> Scenario:
    try:
        scenario = base.replace(content)
        for name in scenario.strategies:
            scenario.strategy(name)
        for name in scenario.values.uncertainty:  # one may name cells of a table that is gone
            Parameter.of(scenario, name)
    except InputError as error:
        fault = str(error).removeprefix("override, ")
        raise InputError(f"{path}: its numbers do not fit into {base.name}. {fault}") from None
    return scenario


def _unchecked(estimates: Estimates) -> list[str]:
    return [
        f"Single ages could not be checked against 5-year totals, since {fault}."
        for fault in estimates.unchecked
    ]


def _account(estimates: Estimates, imported: dict[str, Imported]) -> Account:
    found = [own.found for own in imported.values() if own.found]
    if not isinstance(estimates.aids_deaths, Unread):
        found.append(f"{estimates.aids_deaths:,.0f} AIDS deaths at 0 to 14, which are not used")
    assumed = [text for own in imported.values() for text in own.assumed]
    return Account(estimates.source, found, assumed + _unchecked(estimates))
