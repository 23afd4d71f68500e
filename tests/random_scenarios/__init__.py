"""Seeded scenarios that stray far from the bundled ones."""

from random_scenarios.all_births import births, case_finding, narrow_births, rare_births
from random_scenarios.clinical import clinical
from random_scenarios.cohorts import exposed, treated, untreated
from random_scenarios.programmes import certain, certain_doses, prevention, programme, resistant

__all__ = [
    "WITH_CARE",
    "births",
    "case_finding",
    "certain",
    "certain_doses",
    "clinical",
    "exposed",
    "narrow_births",
    "prevention",
    "programme",
    "rare_births",
    "resistant",
    "treated",
    "untreated",
]

WITH_CARE = (treated, exposed, programme, prevention)
