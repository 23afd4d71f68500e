"""The keys for mothers, transmission and infant testing."""

from typing import Annotated

from cepac._kernel import LABELS
from cepac.limits import AGE_MONTHS
from cepac.scenario.plausible import IN_MONTHS, Plausible, monthly_risk
from cepac.scenario.schema.quantities import BY_AGE, RISK_A_MONTH, Cost, Months, Ratio, Risk, Share
from cepac.scenario.sections import Section
from cepac.tables.cells import MONTHS, NAME, RISK, SHARE, Label, Number
from cepac.tables.table import MONTHLY_RISK, Table, TableKind

MOTHER_CD4 = Label(LABELS["mother_cd4"], {">350": "high", "<=350": "low", "≤350": "low"})
BY_MOTHER = {"mother_cd4": MOTHER_CD4, "prophylaxis": NAME}
_Duration = Annotated[float, Number("months", high=AGE_MONTHS)]
_HARM = Plausible(0.5, 10)

PROPHYLAXIS = TableKind("share", SHARE, BY_MOTHER, ("prophylaxis",))
MOTHER_DEATH = TableKind(MONTHLY_RISK, RISK_A_MONTH, BY_MOTHER)
BY_DELIVERY = TableKind("risk", RISK, BY_MOTHER)
BY_BREASTFEEDING = TableKind(
    MONTHLY_RISK, RISK_A_MONTH, {**BY_MOTHER, **BY_AGE}, is_read_monthly=True
)
SCHEDULE = TableKind(
    "uptake", SHARE, {"age_months": MONTHS, "assay": NAME}, ("age_months", "assay"), is_list=True
)


class Mother(Section):
    low_cd4_share: Share
    """Mothers with low CD4: the share with a count of 350 or less."""
    prophylaxis: Annotated[Table, PROPHYLAXIS]
    """Mothers' prophylaxis: the share who get each kind, by your names. They must add up to 1."""
    mortality: Annotated[Table, MOTHER_DEATH, monthly_risk(0.03)]
    """Mothers' death: it ends breastfeeding, and leaves the child an orphan."""
    breastfeeding_share: Share
    """Share breastfed: the rest have replacement feeding from birth."""
    breastfeeding_mean_months: Annotated[_Duration, Plausible(3, 36, IN_MONTHS, also=(0,))]
    """Mean length of breastfeeding: among those who are breastfed."""
    breastfeeding_sd_months: Annotated[_Duration, Plausible(0, 12, IN_MONTHS)]
    """SD of the length of breastfeeding: the length is drawn from a normal distribution."""
    replacement_feeding_rate_ratio: Annotated[Ratio, _HARM] = 1.0
    """Effect of replacement feeding: the ratio of non-AIDS death while a child is not breastfed."""
    replacement_feeding_end_age_months: Months = 6
    """End of the effect of replacement feeding: from this age it does no harm."""
    orphan_rate_ratio: Annotated[Ratio, _HARM] = 1.0
    """Effect of orphanhood: the ratio of non-AIDS death after the mother's death."""
    orphan_end_age_months: Months = 216
    """End of the effect of orphanhood: from this age it does no harm."""

    @property
    def prophylaxis_names(self) -> tuple[str, ...]:
        """In alphabetical order, so that the order of rows is no input."""
        return tuple(sorted(self.prophylaxis.edges("prophylaxis")))

    @property
    def changes_risks(self) -> bool:
        return (self.replacement_feeding_rate_ratio, self.orphan_rate_ratio) != (1, 1)


class Transmission(Section):
    by_delivery: Annotated[Table, BY_DELIVERY, Plausible(0, 0.5)]
    """Infection by delivery: the risk of infection in utero or at birth."""
    in_utero_share: Share
    """Share infected in utero: of those infected by delivery. A test at birth finds only them."""
    breastfeeding: Annotated[Table, BY_BREASTFEEDING, monthly_risk(0.03)]
    """Infection by breastfeeding: the risk in each month of it."""


class Assay(Section):
    sensitivity: Annotated[Share, Plausible(0.5, 1)]
    """Sensitivity: the share of detectable infections that test positive."""
    specificity: Annotated[Share, Plausible(0.8, 1)]
    """Specificity: the share of children without HIV who test negative."""
    error_risk: Annotated[Risk, Plausible(0, 0.25)] = 0.0
    """Test errors: the share of tests that give no result."""
    repeat_share: Share = 0.0
    """Repeat after an error: the share who are then tested once more."""
    return_share: Share = 1.0
    """Results returned: the share of results that reach the carer."""
    delay_months: Annotated[Months, Plausible(0, 6, IN_MONTHS)] = 0
    """Delay of the result: from the sample to its return."""
    confirmation: Annotated[tuple[str, ...], NAME] = ()
    """Confirmatory test: the name of one assay that must be positive too."""
    linkage_share: Share = 1.0
    """Linkage to care: the share of those with a positive result who enter care."""
    cost: Cost | None = None
    """Price of the test: for each one, repeats included."""


class Testing(Section):
    schedule: Annotated[Table, SCHEDULE]
    """Testing schedule: the age, assay and uptake of each test. Six weeks is month 1."""
    false_positive_care_months: Months = 120
    """Care after a false positive: how long a child without HIV is treated and paid for."""
