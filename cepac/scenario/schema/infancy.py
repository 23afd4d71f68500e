"""The keys for mothers, transmission and infant testing."""

from dataclasses import dataclass
from typing import Annotated

from cepac._kernel import LABELS
from cepac.limits import AGE_MONTHS
from cepac.scenario.schema.quantities import (
    BY_AGE,
    OF_TIME,
    RISK_A_MONTH,
    Cost,
    Interval,
    MonthlyRisk,
    Months,
    Names,
    Ratio,
    Risk,
    Share,
    hyphenated,
)
from cepac.scenario.sections import IN_MONTHS, Plausible, Section, monthly_risk, unlisted
from cepac.tables.cells import MONTHS, NAME, RISK, SHARE, Label, Number
from cepac.tables.table import MONTHLY_RISK, NumberOrTableKind, Table, TableKind

MOTHER_CD4 = Label(LABELS["mother_cd4"], {">350": "high", "<=350": "low", "≤350": "low"})
BY_MOTHER = {"mother_cd4": MOTHER_CD4, "prophylaxis": NAME}
_Duration = Annotated[float, Number("months", high=AGE_MONTHS)]
_HARM = Plausible(0.5, 10)
_LENGTH, _SPREAD = Plausible(3, 36, IN_MONTHS, also=(0,)), Plausible(0, 12, IN_MONTHS)

PROPHYLAXIS = TableKind("share", SHARE, BY_MOTHER, ("prophylaxis",))
MOTHER_DEATH = TableKind(MONTHLY_RISK, RISK_A_MONTH, BY_MOTHER)
BY_DELIVERY = TableKind("risk", RISK, BY_MOTHER)
BY_BREASTFEEDING = TableKind(
    MONTHLY_RISK, RISK_A_MONTH, {**BY_MOTHER, **BY_AGE}, is_read_monthly=True
)
MOTHER_INFECTION = NumberOrTableKind(
    MONTHLY_RISK, RISK_A_MONTH, BY_AGE, is_read_monthly=True, synonyms=("monthly_infection_risk",)
)
MOTHER_TESTS = TableKind(
    "uptake", SHARE, {"age_months": MONTHS}, ("age_months",), is_list=True, refuses_unknown=True
)
OFFERED_TO = hyphenated(("known_exposed", "all"))
CLOCKS = ("age_months", "months_since_entry")
SCHEDULE = TableKind(
    "uptake",
    SHARE,
    {**dict.fromkeys(CLOCKS, MONTHS), "assay": NAME, "offered_to": OFFERED_TO},
    ("assay",),
    is_list=True,
    may_be_blank=(*CLOCKS, "offered_to"),
    doubted=f"{OF_TIME}|entry|offer|who|eligib",
)
NO_PROPHYLAXIS = "none"
_INCIDENCE = "mother.monthly_infection_risk"


@dataclass(frozen=True, order=True)
class Test:
    """One row of `testing.schedule`."""

    is_since_entry: bool
    month: int
    assay: str
    uptake: float
    only_known_exposed: bool


class Feeding(Section):
    """Breastfeeding by the mothers who have prophylaxis at delivery, if it is not the usual."""

    share: Share
    """Share breastfed, with prophylaxis: the rest have replacement feeding from birth."""
    mean_months: Annotated[_Duration, _LENGTH]
    """Mean length of breastfeeding, with prophylaxis: among those who are breastfed."""
    sd_months: Annotated[_Duration, _SPREAD]
    """SD of the length of breastfeeding, with prophylaxis: of a normal distribution."""


class Mother(Section):
    low_cd4_share: Share
    """Mothers with low CD4: the share with a count of 350 or less."""
    prophylaxis: Annotated[Table, PROPHYLAXIS]
    """Mothers' prophylaxis: the share who get each kind, by your names. They must add up to 1."""
    mortality: Annotated[Table, MOTHER_DEATH, monthly_risk(0.03)]
    """Mothers' death: it ends breastfeeding, and leaves the child an orphan."""
    breastfeeding_share: Share
    """Share breastfed: the rest have replacement feeding from birth."""
    breastfeeding_mean_months: Annotated[_Duration, _LENGTH]
    """Mean length of breastfeeding: among those who are breastfed."""
    breastfeeding_sd_months: Annotated[_Duration, _SPREAD]
    """SD of the length of breastfeeding: the length is drawn from a normal distribution."""
    replacement_feeding_rate_ratio: Annotated[Ratio, _HARM] = 1.0
    """Effect of replacement feeding: the ratio of non-AIDS death while a child is not breastfed."""
    replacement_feeding_end_age_months: Months = 6
    """End of the effect of replacement feeding: from this age it does no harm."""
    orphan_rate_ratio: Annotated[Ratio, _HARM] = 1.0
    """Effect of orphanhood: the ratio of non-AIDS death after the mother's death."""
    orphan_end_age_months: Months = 216
    """End of the effect of orphanhood: from this age it does no harm."""
    hiv_share: Share = unlisted(1.0)
    """Mothers with HIV at delivery: below 1, the cohort is all births and not only the exposed."""
    known_share: Annotated[Share, Plausible(0.3, 1, also=(0,))] = unlisted(1.0, "mother.hiv_share")
    """Known HIV at delivery: of mothers infected before pregnancy. The rest get no prophylaxis."""
    infected_in_pregnancy_share: Annotated[Share, Plausible(0, 0.3)] = unlisted(0.0)
    """Infected in pregnancy: of mothers with HIV at delivery. It is not known then."""
    monthly_infection_risk: Annotated[float | Table, MOTHER_INFECTION, monthly_risk(0.012)] = (
        unlisted(0.0)
    )
    """Mothers' infection: the risk for one without HIV, in each month that she breastfeeds."""
    acute_months: Annotated[Interval, Plausible(1, 6, IN_MONTHS)] = unlisted(3, _INCIDENCE)
    """Length of the acute stage: from the month of her infection, unless she starts ART."""
    monthly_death_risk_without_hiv: Annotated[MonthlyRisk, monthly_risk(0.002)] = unlisted(
        0.0, "mother.hiv_share"
    )
    """Death of mothers without HIV: it ends breastfeeding, and leaves the child an orphan."""
    tests: Annotated[Table, MOTHER_TESTS] | None = None
    """Mothers' re-tests: the child's age and the uptake of each, if her HIV is not known."""
    art: Names | None = None
    """Kinds of prophylaxis that are ART: by default `art`. Starts after delivery get the last."""
    art_uptake: Share = unlisted(1.0, "mother.tests")
    """ART after a re-test: the share of the mothers found who start at once."""
    unsuppressed_share: Annotated[Share, Plausible(0, 0.6)] = unlisted(0.0)
    """Mothers who are not suppressed: of those on ART. Each stays so whenever she takes it."""
    art_stop_before_delivery_share: Annotated[Share, Plausible(0, 0.5)] = unlisted(0.0)
    """Mothers who stop ART before delivery: of those who had it. They transmit as if untreated."""
    monthly_art_stop_risk: Annotated[MonthlyRisk, monthly_risk(0.05)] = unlisted(0.0)
    """Mothers who stop ART: the risk in each month of breastfeeding."""
    monthly_art_start_risk: Annotated[MonthlyRisk, monthly_risk(0.25)] = unlisted(0.0)
    """Mothers who start ART, or start again: the monthly chance, if her HIV is known."""
    feeding_with_prophylaxis: Feeding | None = None

    @property
    def feedings(self) -> tuple[Feeding, Feeding]:
        """Breastfeeding without prophylaxis at delivery, and with it."""
        usual = Feeding(
            share=self.breastfeeding_share,
            mean_months=self.breastfeeding_mean_months,
            sd_months=self.breastfeeding_sd_months,
        )
        return usual, self.feeding_with_prophylaxis or usual

    @property
    def art_names(self) -> tuple[str, ...]:
        return self.art or tuple({"art"}.intersection(self.prophylaxis_names))

    @property
    def may_go_untreated(self) -> bool:
        """Whether some mothers go without prophylaxis because of their HIV's history or care."""
        return bool(
            min(self.hiv_share, self.known_share) < 1
            or self.infected_in_pregnancy_share
            or self.art_stop_before_delivery_share
            or self.monthly_art_stop_risk
        )

    @property
    def may_change_art(self) -> bool:
        has_tests = self.tests and len(self.tests.rows)
        stops = self.art_stop_before_delivery_share or self.monthly_art_stop_risk
        return bool(has_tests or stops or self.monthly_art_start_risk)

    @property
    def prophylaxis_names(self) -> tuple[str, ...]:
        """The kinds of prophylaxis in alphabetical order, so that the order of rows is no input."""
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
    unsuppressed_rate_ratio: Annotated[Ratio, Plausible(1, 50)] = unlisted(
        1.0, "mother.unsuppressed_share"
    )
    """Effect of a mother's high viral load: on both risks on ART, up to the highest of any kind."""
    acute_by_delivery: Annotated[Risk, Plausible(0, 0.5)] = unlisted(
        0.181, "mother.infected_in_pregnancy_share"
    )
    """Infection by delivery, if she was infected in pregnancy: the default is Walters 2025's."""
    acute_breastfeeding: Annotated[MonthlyRisk, monthly_risk(0.3)] = unlisted(0.105, _INCIDENCE)
    """Infection in a month of her acute stage: the default is Walters 2025's 28.3% over three."""


class Assay(Section):
    sensitivity: Annotated[Share, Plausible(0.5, 1)]
    """Sensitivity of the HIV test: the share of detectable infections that test positive."""
    specificity: Annotated[Share, Plausible(0.8, 1)]
    """Specificity of the HIV test: the share of children without HIV who test negative."""
    error_risk: Annotated[Risk, Plausible(0, 0.25)] = 0.0
    """Errors of the HIV test: the share of tests that give no result."""
    repeat_share: Share = 0.0
    """Repeat after an error: the share who are then tested once more."""
    return_share: Share = 1.0
    """HIV test results returned: the share of results that reach the carer."""
    delay_months: Annotated[Months, Plausible(0, 6, IN_MONTHS)] = 0
    """Delay of an HIV test result: from the sample to its return."""
    confirmation: Annotated[tuple[str, ...], NAME] = ()
    """Confirmatory HIV test: the name of one assay that must be positive too."""
    linkage_share: Share = 1.0
    """Linkage to care: the share of those with a positive result who enter care."""
    cost: Cost | None = None
    """Price of a child's HIV diagnostic test: for each, repeats included. It is no viral load."""


class Testing(Section):
    schedule: Annotated[Table, SCHEDULE]
    """Children's HIV tests: the age or months since entry, assay and uptake of each test."""
    false_positive_care_months: Months = 120
    """Care after a false positive: how long a child without HIV is treated and paid for."""
