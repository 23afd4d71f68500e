"""The inputs that each country sets, from single published figures, for derive_countries.py.

All were model-extracted from abstracts, tables and public data files.
"""

from typing import Any, NamedTuple

from cepac.scenario.countries.figures import CARE_PRICE_YEAR, MARK
from cepac.scenario.prices.money import US_GDP_DEFLATOR

# New infections at 15 to 49 for each 1,000 without HIV, in 2024: UNAIDS, from the World Bank.
INCIDENCE_PER_1000 = {
    "CIV": 0.41,
    "KEN": 0.53,
    "MWI": 0.92,
    "MOZ": 4.9,
    "NGA": 0.26,
    "ZAF": 5.2,
    "TZA": 1.1,
    "UGA": 1.4,
    "ZMB": 2.8,
    "ZWE": 1.4,
}
PREGNANCY_YEARS = 0.75
ART_SHARE_OF_KNOWN, MOST_KNOWN = 0.98, 0.99
VISITS_A_YEAR = 4
VISITS_SHARE_OF_CARE = 2 / 3  # as in SEARCH (27 of 39) and in Meyer-Rath 2013 (27 of 40)


class CareCost(NamedTuple):
    """A year of care without drugs or viral loads."""

    usd: float
    price_year: int
    status: str
    source: str


_DRUGS_AND_VIRAL_LOADS_USD = 71 + 4.5  # a year, in Vyas 2020
_MALAWI = "Vyas 2020, BMC Health Serv Res, doi 10.1186/s12913-020-05446-5"
_ADULTS = "a provider's whole cost for adults (PMC8907143), less Malawi's drugs and viral loads"
_SEARCH = "SEARCH in Kenya and Uganda at government salaries (PMC6143350), taken as of 2016"
_REGIONAL = "which has no study: the HIV Synthesis model's 10 a quarter for the region"
CARE_COSTS = {
    "MWI": CareCost(100 - _DRUGS_AND_VIRAL_LOADS_USD, 2017, "derived", f"from {_MALAWI}"),
    "MOZ": CareCost(
        100 - _DRUGS_AND_VIRAL_LOADS_USD, 2017, "assumed", f"from its neighbour Malawi ({_MALAWI})"
    ),
    "ZMB": CareCost(100 - _DRUGS_AND_VIRAL_LOADS_USD, 2018, "derived", f"from {_ADULTS}"),
    "ZWE": CareCost(187 - _DRUGS_AND_VIRAL_LOADS_USD, 2018, "derived", f"from {_ADULTS}"),
    **dict.fromkeys(("KEN", "UGA"), CareCost(27 + 5 + 7, 2016, "derived", f"from {_SEARCH}")),
    "TZA": CareCost(27 + 5 + 7, 2016, "assumed", f"from its neighbours: {_SEARCH}"),
    "ZAF": CareCost(
        (678 + 830) / 2 * (0.27 + 0.13),
        2009,
        "derived",
        "from the visits and fixed costs of children in 2005-09, in Meyer-Rath 2013",
    ),
    **dict.fromkeys(("CIV", "NGA"), CareCost(40, 2024, "assumed", _REGIONAL)),
}

_SURVEYS = "in 2010 (Glaubius, doi 10.1097/qai.0000000000003317)"
_REGIONAL_SHARE = 0.934, f"the regional share of Western Africa's mothers with HIV {_SURVEYS}"
_REGIONAL_MONTHS = 22.0, f"the regional median of Eastern Africa's mothers with HIV {_SURVEYS}"
_EXAMPLE_FILE = "from mothers on ART in an example file of Spectrum {}, which is no estimate"
_FRANK = "from Frank 2019, Lancet HIV 6:e182"
# The share who breastfeed and for how many months, where the country has figures of its own.
BREASTFEEDING = {
    "MWI": (0.96, 20.5, _EXAMPLE_FILE.format("6.19")),
    "ZAF": (0.67, 6.6, _EXAMPLE_FILE.format("6.44")),
    "ZWE": (0.8, 18.0, _FRANK),
}

Cited = tuple[float, str, str]  # a value, its status and the rest of its source


def inputs_of(iso3: str, name: str, figures: dict[str, Any], usual_tb: float) -> dict[str, Any]:
    """Each key's value and source. `usual_tb` is the incidence at which the ratio of TB is 1."""
    tb = figures["tb_incidence_per_100000"]
    of_tb = f"its incidence of TB in {tb['year']} (World Bank, CC BY 4.0) over {usual_tb:.0f}"
    cited = {
        **_care(CARE_COSTS[iso3]),
        "events.tb_rate_ratio": (tb["value"] / usual_tb, "derived", f"{of_tb}, the ten's mean"),
        **_breastfeeding(iso3),
        **_mothers(INCIDENCE_PER_1000[iso3] / 1000, figures),
    }
    return {
        key: {"value": float(f"{value:.3g}"), "source": f"{status}: {MARK} {name}, {source}"}
        for key, (value, status, source) in cited.items()
    }


def _care(cost: CareCost) -> dict[str, Cited]:
    yearly = cost.usd * US_GDP_DEFLATOR[CARE_PRICE_YEAR] / US_GDP_DEFLATOR[cost.price_year]
    visit = yearly * VISITS_SHARE_OF_CARE / VISITS_A_YEAR
    monthly = yearly * (1 - VISITS_SHARE_OF_CARE) / 12
    whole = f"{cost.source}; {yearly:.0f} a year"
    return {
        "costs.routine_care": (monthly, cost.status, f"{whole}, of which a third is not visits"),
        "costs.visit": (visit, cost.status, f"{whole}, of which two thirds are four visits"),
    }


def _breastfeeding(iso3: str) -> dict[str, Cited]:
    keys = "mother.breastfeeding_share", "mother.breastfeeding_mean_months"
    if iso3 in BREASTFEEDING:
        *values, source = BREASTFEEDING[iso3]
        return {key: (value, "derived", source) for key, value in zip(keys, values, strict=True)}
    regional = zip(keys, (_REGIONAL_SHARE, _REGIONAL_MONTHS), strict=True)
    return {key: (value, "assumed", source) for key, (value, source) in regional}


def _mothers(incidence: float, figures: dict[str, Any]) -> dict[str, Cited]:
    prevalence = figures["adult_hiv_prevalence"]["value"]
    in_pregnancy = incidence * PREGNANCY_YEARS * (1 - prevalence) / prevalence
    adults = "the incidence in both sexes at 15 to 49 in 2024 (UNAIDS, by way of the World Bank)"
    cited = {
        "mother.monthly_infection_risk": (incidence / 12, "assumed", adults),
        "mother.infected_in_pregnancy_share": (in_pregnancy, "assumed", f"nine months of {adults}"),
    }
    if coverage := figures["pmtct_coverage"]:
        known = min(coverage["value"] / (1 - in_pregnancy) / ART_SHARE_OF_KNOWN, MOST_KNOWN)
        rule = f"{ART_SHARE_OF_KNOWN:.0%} of those known have it, and at most {MOST_KNOWN:.0%} are"
        cited["mother.known_share"] = known, "derived", f"from UNAIDS's coverage of ART, if {rule}"
    return cited
