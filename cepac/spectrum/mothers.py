"""A Spectrum file's mothers by year, and its risks of transmission, as a scenario's inputs."""

import math
from collections.abc import Iterator

import numpy as np

from cepac._typing import Array
from cepac.messages import Message
from cepac.scenario.schema.infancy import NO_PROPHYLAXIS
from cepac.spectrum.blocks import Block, SpectrumFile
from cepac.spectrum.estimates import AGES, INFECTIONS, MOTHERS, REGIMENS, WITH_HIV, counts_in
from cepac.spectrum.inputs import Imported, Row, rounded, without_repeats

_BIRTHS = Block("Births", "MV", 1, "births")
_RETAINED = Block("PercentARTDelivery", "MV", 2, "mothers on ART at delivery")
_TRANSMISSION = Block("TransEffAssump", "MV", 11, "risks of transmission")
_FEEDING = Block("InfantFeedingOptions", "MV", 36, "breastfeeding")
_CD4 = Block("CD4Distribution15_49", "MV2", 48, "women's CD4")
_FERTILITY = Block("ASFR", "MV", 8, "births by the mother's age", may_have_gaps=True)
_POPULATION = Block("BigPop", "MV3", 1 + 2 * AGES, "the population")
# In the order of the file's regimens, and of the last rows of its risks.
_KINDS = (
    *("nevirapine", "zidovudine", "option-a", "option-b"),
    *("art-before-conception", "art-in-pregnancy", "art-late"),
)
_ART, _ART_STOP_ROWS = slice(4, 7), (24, 25)
_UNTREATED_WOMEN, _ABOVE_350, _BELOW_200 = range(17, 24), slice(2), slice(4, 7)
_FERTILE_AGES = range(15, 50)
_FEEDING_STEP_MONTHS = 2


def first_year_of_epidemic(file: SpectrumFile) -> int:
    with_hiv = (year for year in file.years if counts_in(file, MOTHERS, year, [0])[0] >= 1)
    return next(with_hiv, file.years.start)


def treated(file: SpectrumFile, year: int) -> Array:
    """The mothers on each regimen. A number wins over a percentage."""
    pairs = np.reshape(counts_in(file, REGIMENS, year, range(1, 1 + 2 * len(_KINDS))), (-1, 2))
    (with_hiv,) = counts_in(file, MOTHERS, year, [0])
    return np.where(pairs[:, 0] > 0, pairs[:, 0], pairs[:, 1] / 100 * with_hiv)


def births(file: SpectrumFile, years: range, last_data_year: int) -> Imported:
    """Births and mothers. After the last year of data, their ART is as it was then."""
    rows = [
        {
            "year": year,
            "births": round(counts_in(file, _BIRTHS, year, [0])[0], 1),
            "mothers_with_hiv": round(counts_in(file, MOTHERS, year, [0])[0], 1),
            "annual_incidence": rounded(_incidence(file, year)),
            "low_cd4_share": rounded(1 - _cd4_shares(file, year)[_ABOVE_350].sum()),
            **_drop_out(file, min(year, last_data_year)),
        }
        for year in years
    ]
    found = Message("spectrum.found-births", first=years[0], last=years[-1])
    return Imported(rows, [found], [Message("spectrum.incidence"), Message("spectrum.drop-out")])


def _incidence(file: SpectrumFile, year: int) -> float:
    """Women's new infections over those without HIV, with each age weighted by its births."""
    women = np.array(counts_in(file, _POPULATION, year, [1 + AGES + age for age in _FERTILE_AGES]))
    women -= counts_in(file, WITH_HIV, year, [AGES + age for age in _FERTILE_AGES])
    infections = counts_in(file, INFECTIONS, year, [3 * age + 2 for age in _FERTILE_AGES])
    weights = np.repeat(counts_in(file, _FERTILITY, year, range(1, 8)), 5)
    return float(weights @ infections / max(weights @ women, 1))


def _cd4_shares(file: SpectrumFile, year: int) -> Array:
    """The shares of untreated women in each band of CD4, from the highest."""
    women = np.array(counts_in(file, _CD4, year, _UNTREATED_WOMEN))
    return women / women.sum() if women.any() else np.eye(len(women))[0]


def _drop_out(file: SpectrumFile, year: int) -> Row:
    """One share who stop before delivery, and one monthly risk after it, for the file's two."""
    on_art, retained = treated(file, year)[_ART], counts_in(file, _RETAINED, year, [0, 1])
    stopped = 1 - np.array([*retained, 100]) / 100
    # A month's risk counts by the breastfeeding that is left after it.
    weights = _still_breastfed(file, year)[1][::-1].cumsum()[::-1] + 1e-9
    first_year, later = counts_in(file, REGIMENS, year, _ART_STOP_ROWS)
    ages = _FEEDING_STEP_MONTHS * np.arange(len(weights))
    monthly_pct = np.average(np.where(ages < 12, first_year, later), weights=weights)
    return {
        "art_stop_before_delivery_share": rounded(stopped @ on_art / (on_art.sum() or 1)),
        "monthly_art_stop_risk": rounded(monthly_pct / 100),
    }


def prophylaxis(file: SpectrumFile, years: range) -> Imported:
    rows = [
        {"year": year, "prophylaxis": kind, "mothers": round(mothers, 1)}
        for year in years
        for kind, mothers in zip(_KINDS, treated(file, year).tolist(), strict=True)
        if round(mothers, 1)
    ]
    found = [Message("spectrum.found-treated", first=rows[0]["year"])] if rows else []
    return Imported(rows, found, [Message("spectrum.treated-are-known")])


def _still_breastfed(file: SpectrumFile, year: int) -> Array:
    """The share who are breastfed in each two months of age, without drugs and with them."""
    not_breastfed = np.reshape(counts_in(file, _FEEDING, year, range(_FEEDING.rows)), (2, -1))
    return np.clip(1 - not_breastfed / 100, 0, 1)


def breastfeeding(file: SpectrumFile, years: range) -> Imported:
    """The share, mean and SD of each year's curves. One curve stands for both if they agree."""
    curves = {year: _still_breastfed(file, year) for year in years}
    differ = any((without != with_).any() for without, with_ in curves.values())
    rows: list[Row] = []
    for index, with_prophylaxis in enumerate(("no", "yes")[: 1 + differ]):
        label = {"with_prophylaxis": with_prophylaxis} if differ else {}
        rows += without_repeats({year: [label | _moments(curves[year][index])] for year in years})
    return Imported(rows, [Message("spectrum.found-feeding")], [Message("spectrum.normal-feeding")])


def _moments(breastfed: Array) -> Row:
    share, step = breastfed.max(), _FEEDING_STEP_MONTHS
    curve, ages = breastfed / (share or 1), step * (np.arange(len(breastfed)) + 0.5)
    mean = step * curve.sum()
    sd = math.sqrt(max(2 * step * (ages @ curve) - mean**2, 0))
    return {"share": round(share, 3), "mean_months": round(mean, 1), "sd_months": round(sd, 1)}


def transmission(file: SpectrumFile, years: range, acute_months: int) -> dict[str, Imported]:
    """The file's own risks, which are those of all mothers on a regimen, suppressed or not."""
    by_delivery, below_350, above_350 = np.array(file.grid(_TRANSMISSION, 3)) / 100
    mothers = sum(_cd4_shares(file, year) * counts_in(file, MOTHERS, year, [0]) for year in years)
    low = np.sum(mothers) - np.sum(np.asarray(mothers)[_ABOVE_350])
    below_200 = np.sum(np.asarray(mothers)[_BELOW_200]) / (low or 1)
    of_low = np.array([below_200, 1 - below_200])
    # Where a regimen has a risk at only one CD4, that is its risk at both.
    monthly_low = np.where(below_350 > 0, below_350, above_350)
    monthly_high = np.where(above_350 > 0, above_350, below_350)

    def table(column: str, at_low: Array, at_high: Array) -> list[Row]:
        by_cd4 = {"low": [of_low @ at_low[:2], *at_low[4:]], "high": [at_high[2], *at_high[4:]]}
        return list(_by_mother(column, by_cd4))

    found, assumed = [Message("spectrum.found-risks")], [Message("spectrum.risks-of-all")]
    once = 1 - (1 - monthly_low[3]) ** (1 / acute_months)
    return {
        "transmission.by_delivery": Imported(table("risk", by_delivery, by_delivery), found),
        "transmission.breastfeeding": Imported(table("monthly_risk", monthly_low, monthly_high)),
        "transmission.acute_by_delivery": Imported(rounded(by_delivery[3])),
        "transmission.acute_breastfeeding": Imported(rounded(once)),
        "mother.unsuppressed_share": Imported(0, [], assumed, "assumed"),
    }


def _by_mother(column: str, by_cd4: dict[str, list[float]]) -> Iterator[Row]:
    for cd4, risks in by_cd4.items():
        for kind, risk in zip((NO_PROPHYLAXIS, *_KINDS), risks, strict=True):
            yield {"mother_cd4": cd4, "prophylaxis": kind, column: rounded(risk)}
