"""The inputs of the Zimbabwe model, and the checks of one key against another."""

from cepac.adult.quantities import AGE
from cepac.adult.schedule import tables_of
from cepac.adult.zimbabwe import curves
from cepac.adult.zimbabwe.notes import cautions
from cepac.adult.zimbabwe.schema import DISEASES, Values
from cepac.messages import InputError, Place
from cepac.scenario.checks.clinical import check_names
from cepac.scenario.inputs import Inputs, place_of


class ZimbabweInputs(Inputs[Values]):
    _schema = Values
    model = "zimbabwe-ncd"

    def _check(self) -> None:
        values = self.values
        if values.end_year < values.start_year:
            raise InputError(f"{place_of(self, 'end_year')}: give {values.start_year} or later.")
        if values.start_year != curves.FIRST_YEAR and not values.population.table:
            raise InputError(
                f"{place_of(self, 'start_year')}: population.curve is for {curves.FIRST_YEAR}. To "
                "start in another year, give population.table."
            )
        for key, knots in {
            "fertility.curve.children_per_woman": values.fertility.curve.children_per_woman,
            "incidence.curve.women": values.incidence.curve.women,
            "incidence.curve.children": values.incidence.curve.children,
        }.items():
            knots.check(place_of(self, f"{key}.years"))
        for table in tables_of(self).values():
            if min(table.edges(AGE), default=0) > 0:
                raise InputError(f"{table.rows.origin}: no band covers age 0. Add rows for it.")
        check_names(
            Place.of(scenario=self.name, key="diseases.curves"),
            "disease",
            values.diseases.curves,
            DISEASES,
        )
        first_cd4 = values.first_cd4.curve
        if first_cd4.above_350 < first_cd4.above_500:
            place = place_of(self, "first_cd4.curve.above_350")
            raise InputError(f"{place}: give above_500 or more.")
        if values.art and values.art.curve.last_year < values.art.curve.first_year:
            raise InputError(f"{place_of(self, 'art.curve.last_year')}: give first_year or later.")

    def _cautions(self) -> list[str]:
        return cautions(self)
