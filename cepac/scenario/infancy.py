"""The keys for mothers, transmission and infant testing."""

from typing import Annotated

from cepac.scenario.cells import MONTHS, NAME, RISK, SHARE, Label, Number
from cepac.scenario.keys import Section
from cepac.scenario.limits import AGE_MONTHS
from cepac.scenario.quantities import BY_AGE, Cost, Months, Ratio, Risk, Share
from cepac.scenario.table import MONTHLY_RISK, Table, TableKind

MOTHER_CD4 = Label(("high", "low"), {">350": "high", "<=350": "low", "≤350": "low"})
BY_MOTHER = {"mother_cd4": MOTHER_CD4, "prophylaxis": NAME}
_Duration = Annotated[float, Number("months", high=AGE_MONTHS)]

PROPHYLAXIS = TableKind("share", SHARE, BY_MOTHER, ("prophylaxis",))
MOTHER_DEATH = TableKind(MONTHLY_RISK, RISK, BY_MOTHER)
BY_DELIVERY = TableKind("risk", RISK, BY_MOTHER)
BY_BREASTFEEDING = TableKind(MONTHLY_RISK, RISK, {**BY_MOTHER, **BY_AGE})
SCHEDULE = TableKind(
    "uptake", SHARE, {"age_months": MONTHS, "assay": NAME}, ("age_months", "assay"), is_list=True
)


class Mother(Section):
    low_cd4_share: Share
    prophylaxis: Annotated[Table, PROPHYLAXIS]
    mortality: Annotated[Table, MOTHER_DEATH]
    breastfeeding_share: Share
    breastfeeding_mean_months: _Duration
    breastfeeding_sd_months: _Duration
    replacement_feeding_rate_ratio: Ratio = 1.0
    replacement_feeding_end_age_months: Months = 6
    orphan_rate_ratio: Ratio = 1.0
    orphan_end_age_months: Months = 216

    @property
    def prophylaxis_names(self) -> tuple[str, ...]:
        """In alphabetical order, so that the order of rows is no input."""
        return tuple(sorted(self.prophylaxis.edges("prophylaxis")))

    @property
    def changes_risks(self) -> bool:
        return (self.replacement_feeding_rate_ratio, self.orphan_rate_ratio) != (1, 1)


class Transmission(Section):
    by_delivery: Annotated[Table, BY_DELIVERY]
    in_utero_share: Share
    breastfeeding: Annotated[Table, BY_BREASTFEEDING]


class Assay(Section):
    sensitivity: Share
    specificity: Share
    error_risk: Risk = 0.0
    repeat_share: Share = 0.0
    return_share: Share = 1.0
    delay_months: Months = 0
    confirmation: Annotated[tuple[str, ...], NAME] = ()  # one assay, or none
    linkage_share: Share = 1.0
    cost: Cost | None = None


class Testing(Section):
    schedule: Annotated[Table, SCHEDULE]
    false_positive_care_months: Months = 120
