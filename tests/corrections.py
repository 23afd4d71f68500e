"""The columns of released results that were wrong. docs/upgrading.md explains each."""

from fnmatch import fnmatch

_ORPHANS = ["tables/*feeding/share_orphaned_in_5_years"]
_OF_1_0_0 = {
    "one-way": ["tables/switches/switch_value_se"],
    "run when-to-start": _ORPHANS,
    "compare when-to-start": _ORPHANS,
    "zimbabwe-ncd": [
        *(f"tables/{table}/*_hiv" for table in ("summary", "ages", "diseases", "years")),
        *("tables/*/population", "tables/years/*s", "tables/years/people_on_art"),
        *("tables/published/*", "tables/inputs/*"),
    ],
    "art-scale-up": [  # the early start's rows, and the list of published figures
        *("tables/*/*prevalence", "tables/*/*incidence*", "tables/*/infections"),
        *("tables/steps/adults", "tables/steps/turned_50", "tables/steps/*deaths"),
        *("tables/summary/deaths*", "tables/microsimulation/deaths", "tables/*/cost_recovery"),
        *("tables/economics/discounted_*", "tables/published/*", "tables/inputs/*"),
    ],
    "rwanda-continuum": [  # other inputs, targets and draws change all but the lists of groups
        *("tables/fit/*", "tables/sets/*", "tables/summary/*", "tables/published/*"),
        *("tables/inputs/*", "tables/grades/share_*", "tables/grades/targets"),
        *("tables/years/*est", "tables/years/mean", "tables/years/uncalibrated"),
        *("tables/goals/*_*", "tables/subpopulations/*_*", "tables/*/prevalence"),
    ],
    "hsv2-therapy": [
        *("tables/*/life_years_gained", "tables/*/extra_cost", "tables/*/cost_per_life_year"),
        *("tables/*/status", "tables/summary/value", "tables/arms/discounted_life_years"),
        *("tables/published/*", "tables/inputs/*"),
    ],
}
CORRECTED = {"1.0.0": _OF_1_0_0}


def is_corrected(version, analysis, path):
    return any(fnmatch(path, pattern) for pattern in CORRECTED.get(version, {}).get(analysis, ()))
