"""The keys of the HSV-2 therapy model."""

from typing import Annotated

from cepac._errors import InputError
from cepac.adult.findings import AdultValues
from cepac.adult.quantities import Years
from cepac.scenario.care import Economics
from cepac.scenario.cells import RATIO, RISK, SHARE, Number
from cepac.scenario.inputs import Inputs
from cepac.scenario.keys import Section
from cepac.scenario.quantities import AnnualRate, Cost, Ratio, Risk, Share

_Efficacy = Annotated[float, Number("an efficacy", high=0.99, percent="fraction")]


class Cohort(Section):
    women: Annotated[float, Number("a number of women", low=1, high=1e10)]
    hsv2_share: Share
    annual_progression_risk: Risk  # these two are untreated averages over the whole cohort
    annual_death_risk: Risk
    annual_default_risk: Risk


class Therapy(Section):
    progression_efficacy: _Efficacy
    death_efficacy: _Efficacy
    return_share: Share


class Comparator(Section):
    default_multiplier: Ratio
    return_share: Share


class AfterExit(Section):
    """Discounted years left to a woman who has come to need ART."""

    years_on_art: Years
    years_without_art: Years


class Costs(Section):
    currency: str = "currency units"
    drug_per_day: Cost
    delivery_per_year: Cost


class Discounting(Section):
    annual_rate: AnnualRate


class Sensitivity(Section):
    annual_default_risks: Annotated[tuple[float, ...], RISK] = ()
    default_multipliers: Annotated[tuple[float, ...], RATIO] = ()
    return_shares: Annotated[tuple[float, ...], SHARE] = ()  # of the therapy arm


class Values(AdultValues):
    horizon_years: Annotated[int, Number("whole years", low=1, high=100, whole=True)]
    steps_per_year: Annotated[int, Number("a number of steps", low=1, high=365, whole=True)]
    cohort: Cohort
    therapy: Therapy
    comparator: Comparator
    after_exit: AfterExit
    costs: Costs
    discounting: Discounting
    economics: Economics = Economics()
    sensitivity: Sensitivity = Sensitivity()

    def in_a_step(self, annual_risk: float) -> float:
        return 1 - (1 - annual_risk) ** (1 / self.steps_per_year)

    def step_risks(self, annual_risk: float, efficacy: float) -> tuple[float, float]:
        """Without HSV-2 and with it. Therapy cancels the excess, and so gives the first to both."""
        ratio, share = 1 / (1 - efficacy), self.cohort.hsv2_share
        without = self.in_a_step(annual_risk) / (1 - share + share * ratio)
        return without, ratio * without

    @property
    def progression_risks(self) -> tuple[float, float]:
        return self.step_risks(
            self.cohort.annual_progression_risk, self.therapy.progression_efficacy
        )

    @property
    def death_risks(self) -> tuple[float, float]:
        return self.step_risks(self.cohort.annual_death_risk, self.therapy.death_efficacy)


class Hsv2Inputs(Inputs[Values]):
    _schema = Values
    _model = "hsv2-therapy"

    def _check(self) -> None:
        values = self._values
        exits = values.progression_risks[1] + values.death_risks[1]
        if exits > 1 + 1e-12:
            raise InputError(
                f"{self._place('cohort.annual_progression_risk')}: with HSV-2, progression and "
                f"death add up to {exits:.3g} in a step. Lower them, or raise steps_per_year."
            )
        default = values.in_a_step(values.cohort.annual_default_risk)
        if default * values.comparator.default_multiplier > 1:
            raise InputError(
                f"{self._place('comparator.default_multiplier')}: it takes a step's risk of "
                f"default, {default:.3g}, above 1. Lower it."
            )
