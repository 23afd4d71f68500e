"""The monthly difference equations and their indicators. Sets of inputs are the last axis."""

from collections.abc import Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from cepac._typing import Array
from cepac.adult.rwanda.inputs import BANDS, CD4_CLASSES, FIRST_STAGES, GROUPS, SINGLE_BANDS, Values
from cepac.adult.schema import as_shares
from cepac.evaluate.run import stop_if_cancelled
from cepac.tables.table import Table

UNDIAGNOSED, DIAGNOSED, LINKED, SUPPRESSED, UNSUPPRESSED, LOST = range(6)
_OFF_ART = (UNDIAGNOSED, DIAGNOSED, LINKED, LOST)  # on ART, the CD4 class stays as it was
_MONTHS_IN_A_BAND = 120
SETS_AT_ONCE = 200  # enough to hide Python's overhead, and few enough to stay in the cache
EVERYONE = ("both", "female", "male", *GROUPS)
ADULTS = "15-64"
_GROUP_WEIGHTS: dict[str, Any] = {
    "both": (1, 1, 1, 1, 1),
    "female": (1, 1, 0, 0, 1),
    "male": (0, 0, 1, 1, 0),
    "other_women": (1, 1, 0, 0, 0),
    **dict(zip(GROUPS, np.eye(len(GROUPS)), strict=True)),
}
_BAND_WEIGHTS: dict[str, Any] = {
    "15-44": (1, 1, 1, 0, 0),
    "15-49": (1, 1, 1, 0.5, 0),
    "15-64": (1, 1, 1, 1, 1),
    **dict(zip(SINGLE_BANDS, np.eye(len(BANDS)), strict=True)),
}


@dataclass(frozen=True)
class StackedInputs:
    """Several parameter sets at once: shared inputs, and each varied table as [row, set]."""

    values: Values
    varied: Mapping[str, Array]
    count: int

    def at(self, key: str, **where: object) -> Array:
        table: Table = attrgetter(key)(self.values)
        cells = self.varied.get(key, np.repeat(table.values[:, None], self.count, axis=1))
        return cells[table.rows_at(**where)]  # type: ignore[arg-type]

    def by_people(self, key: str) -> Array:
        return self.at(key, group=GROUPS, age_from_years=BANDS)


@dataclass(frozen=True)
class Trajectory:
    """The compartments in each January. Each array is [year, ..., group, band, set]."""

    first_year: int
    is_possible: Array  # [set]: whether no compartment's exits ever pass 1
    susceptible: Array
    with_hiv: Array  # by stage
    infections: Array  # in that month
    dead: Array  # so far
    aged_out: Array  # people with HIV who have turned 65 so far
    grown: Array  # the net growth of the susceptible so far


@dataclass(frozen=True)
class _Flows:
    """A month's transition risks, as [..., CD4 class, group, band, set] or broadcast to that."""

    moves: list[tuple[int, int, Array]]
    progression: Array
    death: Array
    stay: Array

    @classmethod
    def of(cls, stack: StackedInputs, year: int, is_eligible: Array) -> "_Flows":
        def risk(key: str) -> Array:
            return stack.at(key, year_from=[year], cd4=CD4_CLASSES)[0][:, None, None]

        def ratio(step: str) -> Array | float:
            if getattr(stack.values.care, f"{step}_ratio") is None:
                return 1.0
            where = {"cd4": CD4_CLASSES, "group": GROUPS, "age_from_years": BANDS}
            return stack.at(f"care.{step}_ratio", year_from=[year], **where)[0]

        eligible = is_eligible.reshape(-1, 1, 1, 1)
        start = np.where(eligible, risk("care.start_if_eligible"), risk("care.start_otherwise"))
        moves = [
            (UNDIAGNOSED, DIAGNOSED, risk("care.diagnosis") * ratio("diagnosis")),
            (DIAGNOSED, LINKED, risk("care.linkage") * ratio("linkage")),
            (LINKED, SUPPRESSED, start * ratio("start")),
            (SUPPRESSED, UNSUPPRESSED, risk("care.failure") * ratio("failure")),
            (LINKED, LOST, risk("care.loss_linked") * ratio("loss")),
            (SUPPRESSED, LOST, risk("care.loss_suppressed") * ratio("loss")),
            (UNSUPPRESSED, LOST, risk("care.loss_unsuppressed") * ratio("loss")),
            (LOST, LINKED, risk("care.return_to_care") * ratio("return")),
        ]
        if stack.values.care.resuppression is not None:
            moves.append((UNSUPPRESSED, SUPPRESSED, risk("care.resuppression")))
        progression = stack.at("disease.progression", cd4=CD4_CLASSES[:-1])[:, None, None]
        death = np.array([risk("disease.death_otherwise")] * (LOST + 1))
        death[SUPPRESSED] = risk("disease.death_suppressed")
        stay = np.tile(1 - death, (1, 1, len(GROUPS), len(BANDS), 1))
        stay[_OFF_ART, :-1] -= progression
        for origin, _, probability in moves:
            stay[origin] -= probability
        return cls([move for move in moves if move[2].any()], progression, death, stay)


@np.errstate(all="ignore")  # an impossible set may overflow
def project(stack: StackedInputs, last_year: int) -> Trajectory:
    values, transmission = stack.values, stack.values.transmission
    persons, prevalence = stack.by_people("people.persons"), stack.by_people("people.prevalence")
    stages = np.zeros((LOST + 1, stack.count))
    stages[DIAGNOSED : SUPPRESSED + 1] = stack.at("people.stage_share", stage=FIRST_STAGES)
    stages[UNDIAGNOSED] = 1 - stages.sum(axis=0)
    cd4_share = values.people.cd4_share
    classes = as_shares(cd4_share.at(cd4=CD4_CLASSES), cd4_share.rows.origin)
    with_hiv = np.einsum("sn,c,gbn->scgbn", stages, classes, persons * prevalence, order="C")
    susceptible, growth = persons * (1 - prevalence), stack.by_people("people.growth")
    dead, aged_out, grown = np.zeros((3, *persons.shape))
    unprotected = 1 - transmission.condom_efficacy * stack.by_people("transmission.condom_share")
    risk = stack.by_people("transmission.risk_per_act") * unprotected
    acts, partners = stack.by_people("transmission.acts"), _partners(values)
    is_oldest = np.equal(BANDS, BANDS[-1])[:, None]
    eligible_from = values.care.eligible_from.at(cd4=CD4_CLASSES)

    is_possible, censuses, period = stages[UNDIAGNOSED] >= -1e-12, [], None
    for month in range(12 * (last_year - values.start_year) + 1):
        year = values.start_year + month // 12
        is_eligible = values.start_year + (month + 0.5) / 12 >= eligible_from
        if period != (year, is_eligible.sum()):
            period = year, is_eligible.sum()
            stop_if_cancelled()
            flows = _Flows.of(stack, year, is_eligible)
            is_possible &= flows.stay.min(axis=(0, 1, 2, 3)) >= -1e-12
        by_stage = with_hiv.sum(axis=1)
        infected = by_stage.sum(axis=0)
        infectious = infected - transmission.suppression_efficacy * by_stage[SUPPRESSED]
        pool = np.einsum("gp,pbn->gn", partners, susceptible + infected)
        infectious_pool = np.einsum("gp,pbn->gn", partners, infectious)
        exposure = np.divide(infectious_pool, pool, out=np.zeros(pool.shape), where=pool > 0)
        force = 1 - np.maximum(1 - risk * exposure[:, None], 0) ** acts
        is_possible &= (force <= 1 + growth).all(axis=(0, 1))
        infections = force * susceptible
        if month % 12 == 0:
            censuses.append((susceptible, by_stage, infections, dead, aged_out, grown))

        after = with_hiv * flows.stay
        after[UNDIAGNOSED, 0] += infections
        for origin, destination, probability in flows.moves:
            after[destination] += probability * with_hiv[origin]
        for stage in _OFF_ART:
            after[stage, 1:] += flows.progression * with_hiv[stage, :-1]
        if values.people.ageing:  # The susceptible's net growth already holds their ageing.
            older = after / _MONTHS_IN_A_BAND
            after -= older
            after[..., 1:, :] += older[..., :-1, :]
            aged_out = aged_out + older[..., -1:, :].sum(axis=(0, 1)) * is_oldest
        dead = dead + np.einsum("scgbn,scn->gbn", with_hiv, flows.death[:, :, 0, 0])
        added = growth * susceptible
        susceptible, grown, with_hiv = susceptible + added - infections, grown + added, after
    return Trajectory(values.start_year, is_possible, *map(np.array, zip(*censuses, strict=True)))


def _partners(values: Values) -> Array:
    """The mixing matrix, as [group at risk, partners' group] in the order of GROUPS."""
    urban = values.transmission.urban_client_share
    return np.array(
        [
            [0, 0, 1, 0, 0],
            [0, 0, 0, 1, 0],
            [1, 0, 0, 0, urban],
            [0, 1, 0, 0, 1 - urban],
            [0, 0, 1, 1, 0],
        ]
    )


def indicators(trajectory: Trajectory, group: str, ages: str) -> dict[str, Array]:
    """Each indicator of a sex or group, as [year, set]. The diagnosed include the lost."""
    weights = np.outer(_GROUP_WEIGHTS[group], _BAND_WEIGHTS[ages]).astype(float)
    susceptible, stages, infections, dead = (
        np.einsum("...gbn,gb->...n", people, weights)
        for people in attrgetter("susceptible", "with_hiv", "infections", "dead")(trajectory)
    )
    with_hiv, suppressed = stages.sum(axis=1), stages[:, SUPPRESSED]
    diagnosed = stages[:, UNDIAGNOSED + 1 :].sum(axis=1)
    on_art = suppressed + stages[:, UNSUPPRESSED]
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "prevalence": with_hiv / (with_hiv + susceptible),
            "annual_incidence": 12 * infections / susceptible,
            "diagnosed_among_all_with_hiv": diagnosed / with_hiv,
            "on_art_among_diagnosed": on_art / diagnosed,
            "suppressed_among_on_art": suppressed / on_art,
            "suppressed_among_all_with_hiv": suppressed / with_hiv,
            "number_on_art": on_art,
            "cumulative_deaths_with_hiv": dead,
        }
