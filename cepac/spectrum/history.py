"""A Spectrum file's yearly series, as the inputs of a projection."""

import math
from collections.abc import Iterator

import numpy as np

from cepac.messages import InputError, Message, Place
from cepac.messages.words import year_runs
from cepac.scenario.schema.projection import FUTURE_YEARS
from cepac.scenario.schema.quantities import AGE, AGE_5_MONTHS, AGE_15_MONTHS
from cepac.scenario.schema.values import Values
from cepac.spectrum import inputs, mothers
from cepac.spectrum.blocks import Block, BlockError, SpectrumFile
from cepac.spectrum.cascade import usable_viral_loads
from cepac.spectrum.estimates import (
    CHILD_AGES,
    Estimates,
    children_by_age,
    counts_in,
    survival_ratios,
)
from cepac.spectrum.inputs import Imported, Row, rounded, without_repeats

# Cotrimoxazole, and then ART at 0 to 14 and in each of these bands.
_TREATED = Block("ChildTreatInputs", "MV3", 5, "children on ART")
_BANDS = (range(5), range(5, 10), range(10, 15))
_IS_PERCENT = Block("ChildARTByAgeGroupPerNum", "MV2", 5, "children on ART")
_CORRECTION = Block("ChildARTAdjFactor", "MV", 1, "the correction of children on ART")
_IS_CORRECTED = Block("ChildARTAdjFactorFlag", "", 1, _CORRECTION.subject)
_START_WEIGHTS = Block("ChildARTDist", "MV", 15, "ages at the start of ART")
_ALL_ELIGIBLE_BELOW = Block("AgeHIVChildOnTreatment", "MV", 1, "eligibility for ART")
# Counts, and then percentages, from each of these ages.
_CD4_BOUNDS = Block("CD4ThreshHold", "MV", 8, _ALL_ELIGIBLE_BELOW.subject)
_BOUND_AGES = (0, 12, 36, AGE_5_MONTHS)
# The file's survival ratios that share a row, since older children's differ little.
_RATIOS_OF_ROWS = (*(range(age, age + 1) for age in range(6)), range(6, 10), range(10, 16))


def series_of(estimates: Estimates, base: Values) -> dict[str, Imported]:
    """The inputs that a projection takes from a file. Its last year of data is the estimates'."""
    assert base.mother
    file = estimates.file
    last, first = estimates.year, min(mothers.first_year_of_epidemic(file), estimates.year)
    past = range(first, last + 1)
    ahead = range(first, min(past.stop + FUTURE_YEARS, file.years.stop))
    held = Message("spectrum.held", year=last)
    stops_in = _first_year_without_programme(file, range(first, file.years.stop), last)
    return {
        "projection.last_data_year": Imported(last, [], [held], "assumed"),
        "projection.mid_year": _mid_year(estimates),
        "projection.births": mothers.births(file, range(first, file.years.stop), last),
        "projection.prophylaxis": mothers.prophylaxis(file, past),
        "projection.breastfeeding": mothers.breastfeeding(file, past),
        **mothers.transmission(file, past, base.mother.acute_months),
        "projection.other_deaths": _other_deaths(file, ahead),
        "mortality.non_aids": Imported(inputs.background_mortality(estimates).value),
        "projection.eligibility": _eligibility(file, past),
        "projection.start_weights": _start_weights(file, past),
        "projection.on_art": _on_art(file, past, estimates.details.is_at_mid_year),
        "projection.suppressed": _suppressed(file, past),
        "projection.spectrum": _outputs(file, ahead, stops_in),
    }


def _mid_year(estimates: Estimates) -> Imported:
    version = estimates.details.version
    if version is None:
        return Imported(False, [], [Message("spectrum.no-version-of-series")], "assumed")
    if estimates.details.is_at_mid_year:
        return Imported(True, [Message("spectrum.found-june", version=str(version))])
    return Imported(False)


def _first_year_without_programme(
    file: SpectrumFile, years: range, last_data_year: int
) -> int | None:
    """The first year in which a programme that had begun treats nobody. It must be a future one."""
    by_subject = {
        "spectrum.of-children": [np.nansum(file.column(_TREATED, year)[1:]) for year in years],
        "spectrum.of-mothers": [mothers.treated(file, year).sum() for year in years],
    }
    stops = []
    for subject, treated in by_subject.items():
        has_begun = np.cumsum(treated) > 0
        for index in np.flatnonzero(has_begun & np.equal(treated, 0))[:1].tolist():
            stops.append(year := years[index])
            if year <= last_data_year:
                code = "spectrum.gap" if any(treated[index:]) else "spectrum.programme-ends"
                values = {"subject": Message(subject), "year": year, "last": year - 1}
                raise InputError.coded(code, Place.of(file=file.path), **values)
    return min(stops, default=None)


def _other_deaths(file: SpectrumFile, years: range) -> Imported:
    def rows(year: int) -> Iterator[Row]:
        for sex, ratios in survival_ratios(file, year).items():
            for ages in _RATIOS_OF_ROWS:
                risks = [inputs.monthly_death_risk(ratios[age], age) for age in ages]
                row = {AGE: inputs.first_month_of_ratio(ages[0]), "sex": sex}
                yield row | {"monthly_risk": rounded(sum(risks) / len(risks), 3)}

    by_year = {year: list(rows(year)) for year in years}
    assumed = [Message("spectrum.survival-by-year"), Message("spectrum.constant-risk")]
    return Imported(without_repeats(by_year), [Message("spectrum.found-survival")], assumed)


def _eligibility(file: SpectrumFile, years: range) -> Imported:
    def rows(year: int) -> Iterator[Row]:
        (all_below,) = map(round, counts_in(file, _ALL_ELIGIBLE_BELOW, year, [0]))
        *_, count, first, second, third, _ = counts_in(file, _CD4_BOUNDS, year, range(8))
        bounds = [{"below_cd4_pct": pct} for pct in (first, second, third)]
        bounds.append({"below_cd4_count": count})
        if all_below:
            yield {AGE: 0}
        for age in sorted({all_below, *_BOUND_AGES}):
            if all_below <= age < AGE_15_MONTHS:
                yield {AGE: age, **bounds[sum(edge <= age for edge in _BOUND_AGES) - 1]}

    by_year = {year: list(rows(year)) for year in years}
    is_for_all = by_year[years[-1]] == [{AGE: 0}]
    assumed = [] if is_for_all else [Message("spectrum.not-all-eligible", year=years[-1])]
    return Imported(without_repeats(by_year), [Message("spectrum.found-eligibility")], assumed)


def _start_weights(file: SpectrumFile, years: range) -> Imported:
    def rows(year: int) -> list[Row]:
        weights = counts_in(file, _START_WEIGHTS, year, CHILD_AGES)
        return [{AGE: 12 * age, "weight": rounded(weight)} for age, weight in enumerate(weights)]

    return Imported(without_repeats({year: rows(year) for year in years}))


def _on_art(file: SpectrumFile, years: range, is_at_mid_year: bool) -> Imported:
    """The reported numbers, or the file's result where its input is a share of the eligible."""
    rows: list[Row] = []
    notes: dict[str, list[int]] = {}  # the years that each is about
    is_corrected = file.has(_CORRECTION) and (
        not file.has(_IS_CORRECTED) or file.setting(_IS_CORRECTED) != "0"
    )
    for year in years:
        (_, total, *bands), is_percent = file.column(_TREATED, year), file.column(_IS_PERCENT, year)
        if not np.nansum([total, *bands]):
            continue
        result = children_by_age(file, year)
        by_ages = {CHILD_AGES: total} if total > 0 else dict(zip(_BANDS, bands, strict=True))
        if any(is_percent[1:2] if total > 0 else is_percent[2:]):
            month = {"month": 6} if is_at_mid_year else {}
            rows.append({"year": year, **month, "children": round(sum(result["on_art"]))})
            notes.setdefault("spectrum.art-as-result", []).append(year)
            continue
        if any(map(math.isnan, by_ages.values())):
            raise file.error(_TREATED, "spectrum.no-figure", "Fill it in Spectrum.", year=year)
        if not (total > 0 or any(bands[1:])) and bands[0] > sum(result["with_hiv"][:5]):
            by_ages = {CHILD_AGES: bands[0]}
            notes.setdefault("spectrum.art-in-first-band", []).append(year)
        factor = counts_in(file, _CORRECTION, year, [0])[0] if is_corrected else 1
        if factor != 1:
            notes.setdefault("spectrum.art-corrected", []).append(year)
        for ages, children in by_ages.items():
            band = {"youngest_years": ages[0], "oldest_years": ages[-1]} if len(by_ages) > 1 else {}
            rows.append({"year": year, **band, "children": round(factor * children)})
            if factor * children > sum(result["with_hiv"][age] for age in ages):
                notes.setdefault("spectrum.art-above-estimate", []).append(year)
    found = [Message("spectrum.found-on-art", first=r["year"], last=years[-1]) for r in rows[:1]]
    assumed = [Message(code, years=year_runs(of_note)) for code, of_note in notes.items()]
    if not rows:  # An empty series would let the model's own routes start children.
        rows = [{"year": years[-1], "children": 0}]
    return Imported(rows, found, [*assumed, Message("spectrum.own-care")])


def _suppressed(file: SpectrumFile, years: range) -> Imported:
    try:
        loads = {year: n for year, n in usable_viral_loads(file).items() if year in years}
    except BlockError as error:
        return Imported([], [], [Message("spectrum.suppression-unread", reason=error.reason)])
    rows = [{"year": year, "share": round(k / n, 3)} for year, (n, k) in loads.items()]
    if not rows:
        return Imported([], [], [Message("spectrum.no-suppression")])
    found = Message("spectrum.found-suppression", years=year_runs(loads))
    return Imported(rows, [found], [Message("spectrum.tested-stand-for-all")])


def _outputs(file: SpectrumFile, years: range, stops_in: int | None) -> Imported:
    """The file's own results, for as long as it has a programme."""
    rows = [
        {
            "year": year,
            **{name: round(sum(n), 1) for name, n in children_by_age(file, year).items()},
        }
        for year in range(years.start, min(years.stop, stops_in or years.stop))
    ]
    assumed = [Message("spectrum.zero-later", year=stops_in)] if stops_in else []
    return Imported(rows, [Message("spectrum.found-outputs")], assumed)
