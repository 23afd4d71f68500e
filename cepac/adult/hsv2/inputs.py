"""The keys of the HSV-2 therapy model."""

from typing import Annotated

from cepac.adult.schema import AdultValues, DiscountRate, Years
from cepac.messages import Caution, Fault, Faults, InputError, Message
from cepac.scenario.inputs import Inputs, entries_of, place_of
from cepac.scenario.schema.economics import Threshold
from cepac.scenario.schema.quantities import Cost, Ratio, Risk, Share
from cepac.scenario.sections import A_FRACTION, A_RATIO, IN_YEARS, Plausible, Section
from cepac.tables.cells import RATIO, RISK, SHARE, Number

_Efficacy = Annotated[
    float,
    Number("an efficacy", high=0.99, percent="fraction"),
    Plausible(0, 0.7, "For a risk ratio r, give 1 - r."),
]
_PROGRESSION = Plausible(0.02, 0.7, "It is the risk in a year, not in a month.", also=(0,))
_MULTIPLIER = Plausible(0.2, 10, A_RATIO, also=(0,))
_DELIVERY_COST_IN_1_0_0 = 37


class Cohort(Section):
    women: Annotated[float, Number("a number of women", low=1, high=1e10)]
    """Size of the cohort: women with HIV who start in care and do not yet need ART."""
    hsv2_share: Share
    """Share with HSV-2: of the cohort at the start. Nobody acquires it later."""
    annual_progression_risk: Annotated[Risk, _PROGRESSION]
    """Progression: the yearly risk of coming to need ART, averaged over the untreated cohort."""
    annual_death_risk: Annotated[Risk, Plausible(0, 0.2, A_FRACTION)]
    """Death before ART is needed: the yearly risk, averaged over the untreated cohort."""
    annual_default_risk: Risk
    """Default from care: the yearly risk that a woman on therapy drops out."""


class Therapy(Section):
    progression_efficacy: _Efficacy
    """Efficacy against progression: the share of a step's risk averted in women with HSV-2."""
    death_efficacy: _Efficacy
    """Efficacy against death: the share of a step's risk averted in women with HSV-2."""
    return_share: Share
    """Return with therapy: the share of defaulters traced in the next step. The rest are lost."""


class Comparator(Section):
    default_multiplier: Annotated[Ratio, _MULTIPLIER]
    """Ratio of default: a step's risk of dropping out without therapy, over that with it."""
    return_share: Share
    """Return without therapy: the share of defaulters traced in the next step."""


class AfterExit(Section):
    """Discounted years left to a woman who has come to need ART."""

    years_on_art: Annotated[Years, Plausible(1, 40, IN_YEARS)]
    """Life left on ART: discounted years for a woman who comes to need it while in care."""
    years_without_art: Annotated[Years, Plausible(0, 15, IN_YEARS)]
    """Life left without ART: discounted years for one who comes to need it out of care."""


class Costs(Section):
    currency: str = "currency units"
    """Currency: a label for results, such as 2012 US$. It converts nothing."""
    drug_per_day: Cost
    """Price of aciclovir: for each day that a woman on therapy is in care."""
    delivery_per_year: Cost
    """Cost of delivery: for each year that a woman on therapy is in care, on top of the drug."""


class Discounting(Section):
    annual_rate: DiscountRate
    """Discount rate: a year, for both costs and life-years."""


class Sensitivity(Section):
    annual_default_risks: Annotated[tuple[float, ...], RISK] = ()
    """Risks of default to try: other yearly values of `cohort.annual_default_risk`."""
    default_multipliers: Annotated[tuple[float, ...], RATIO, _MULTIPLIER] = ()
    """Ratios of default to try: other values of `comparator.default_multiplier`."""
    return_shares: Annotated[tuple[float, ...], SHARE] = ()
    """Shares returning to try: other values of `therapy.return_share`."""


class Values(AdultValues):
    horizon_years: Annotated[
        int, Number("whole years", low=1, high=100, whole=True), Plausible(1, 50, IN_YEARS)
    ]
    """Time horizon: the years of therapy. Later life is valued by each woman's state then."""
    steps_per_year: Annotated[int, Number("a number of steps", low=1, high=365, whole=True)]
    """Steps in a year: 4 makes a step a quarter. A defaulter has one step to be traced in."""
    cohort: Cohort
    therapy: Therapy
    comparator: Comparator
    after_exit: AfterExit
    costs: Costs
    discounting: Discounting
    economics: Threshold = Threshold()
    sensitivity: Sensitivity = Sensitivity()

    def step_risk(self, annual_risk: float) -> float:
        return 1 - (1 - annual_risk) ** (1 / self.steps_per_year)

    @property
    def step_discount(self) -> float:
        return (1 + self.discounting.annual_rate) ** (-1 / self.steps_per_year)

    def risks_by_hsv2(self, annual_risk: float, efficacy: float) -> tuple[float, float]:
        """Split a risk into a step's without HSV-2 and with it. Therapy gives both the first."""
        ratio, share = 1 / (1 - efficacy), self.cohort.hsv2_share
        without = self.step_risk(annual_risk) / (1 - share + share * ratio)
        return without, ratio * without

    @property
    def progression_risks(self) -> tuple[float, float]:
        risk = self.cohort.annual_progression_risk
        return self.risks_by_hsv2(risk, self.therapy.progression_efficacy)

    @property
    def death_risks(self) -> tuple[float, float]:
        return self.risks_by_hsv2(self.cohort.annual_death_risk, self.therapy.death_efficacy)


class Hsv2Inputs(Inputs[Values]):
    _schema = Values
    model = "hsv2-therapy"

    def _cautions(self) -> list[Message]:
        entry = entries_of(self)["costs", "delivery_per_year"]
        if (entry.status, entry.value) != ("fitted", _DELIVERY_COST_IN_1_0_0):
            return []
        return [Caution("adult.old-delivery-cost", place_of(self, "costs.delivery_per_year"))]

    def _check(self) -> None:
        values, progression = self.values, place_of(self, "cohort.annual_progression_risk")
        exit_risk = values.progression_risks[1] + values.death_risks[1]
        default_risk = values.step_risk(values.cohort.annual_default_risk)
        with Faults() as faults:
            if exit_risk > 1 + 1e-12:
                faults.found.append(Fault("adult.exits-above-1", progression, risk=exit_risk))
            if exit_risk == 0 and values.discounting.annual_rate == 0:
                faults.found.append(Fault("adult.endless-life", progression))
            if default_risk * values.comparator.default_multiplier > 1:
                place = place_of(self, "comparator.default_multiplier")
                raise InputError.coded("adult.default-above-1", place, risk=default_risk)
