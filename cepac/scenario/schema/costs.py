"""The keys for what things cost."""

from typing import Annotated

from cepac.scenario.prices.money import NO_CURRENCY
from cepac.scenario.schema.infancy import BY_MOTHER
from cepac.scenario.schema.quantities import (
    AGE,
    BY_AGE,
    BY_AGE_AND_COUNT,
    BY_AGE_AND_PCT,
    COST,
    KILOGRAMS,
    WEIGHT_KG,
    WEIGHT_NAMES,
    Cost,
    one_if_empty,
    same_for_all,
)
from cepac.scenario.sections import Section, unlisted
from cepac.tables.cells import MONTHS, NAME, SHARE, Number
from cepac.tables.rows import TableLayout
from cepac.tables.table import ItemsKind, Table, TableKind

EVENT_COST = TableKind("cost", COST, {"event": NAME, **BY_AGE}, is_read_monthly=True)
DEATH_COST = TableKind("cost", COST, BY_AGE, is_read_monthly=True)
PROPHYLAXIS_COST = TableKind("cost", COST, BY_MOTHER)
CARE_COST = TableKind("monthly_cost", COST, BY_AGE_AND_PCT, is_read_monthly=True)
LATER_CARE_COST = TableKind("monthly_cost", COST, BY_AGE_AND_COUNT, is_read_monthly=True)
WEIGHT_BANDS = ItemsKind(
    columns=TableLayout(
        {AGE: MONTHS, WEIGHT_KG: KILOGRAMS, "share": SHARE},
        [(AGE,), (WEIGHT_KG,)],
        ("share",),
        synonyms=WEIGHT_NAMES,
        refuses_unknown=True,
    ),
    identity=(AGE, WEIGHT_KG),
    default=one_if_empty,
    shares="share",
    shares_within=(AGE,),
)
YEAR = Number("a calendar year", 1900, 2099, whole=True)
PRICE_INDEX = ItemsKind(
    columns=TableLayout(
        {"year": YEAR, "index": Number("a price index", low=1e-9)}, [("year",), ("index",)]
    ),
    identity=("year",),
)
_EXCHANGE_RATE = Number("units of currency for one US$", low=1e-9, money=True)


class Costs(Section):
    currency: str = NO_CURRENCY
    """Currency: that of the results, such as US$ or MWK. Without `price_year`, it is a label."""
    price_year: Annotated[int, YEAR] | None = None
    """Price year: that of the results. Prices of other years are converted to it."""
    exchange_rate: Annotated[float, _EXCHANGE_RATE] | None = None
    """Exchange rate: the units of `currency` that one US$ buys in `price_year`."""
    us_price_index: Annotated[Table, PRICE_INDEX] | None = None
    """Price index for US$: by year, to replace or extend the US GDP deflator."""
    local_price_index: Annotated[Table, PRICE_INDEX] | None = None
    """Price index for your currency: by year, for prices in it that are of another year."""
    event: Annotated[Table, EVENT_COST] = same_for_all(EVENT_COST, 0)
    """Cost of a clinical event: paid whether the child is in care or not."""
    death: Annotated[Table, DEATH_COST] = same_for_all(DEATH_COST, 0)
    """Cost of a death: of a child with HIV, from any cause."""
    routine_care: Annotated[Table, CARE_COST] | None = None
    """Cost of routine care: for each month in care. It is halved in the month of death."""
    routine_care_from_age_5: Annotated[Table, LATER_CARE_COST] | None = None
    """Cost of routine care from age 5: needed if `routine_care` is by CD4%."""
    prophylaxis: Annotated[Table, PROPHYLAXIS_COST] | None = None
    """Cost of the mother's prophylaxis: paid once for each child."""
    mother_art: Cost | None = None
    """Cost of the mother's ART: for each month that she is on it and breastfeeds."""
    mother_test: Cost = unlisted(0.0, "mother.tests")
    """Cost of a mother's re-test: for each that is taken, by mothers without HIV too."""
    visit: Cost = 0.0
    """Cost of a visit: regular, or for an event."""
    cd4_test: Cost = 0.0
    """Cost of a CD4 test: one is taken at each visit whose criteria need it."""
    viral_load_test: Cost = 0.0
    """Cost of a viral load test: paid for each that is taken, whether its result returns or not."""
    counselling: Cost = unlisted(0.0, "art.monitoring.counselling_months")
    """Cost of adherence counselling: paid once, when a high viral load starts it."""
    resistance_test: Cost = unlisted(0.0, "art.monitoring.on_confirmed_failure")
    """Cost of a resistance test: one is taken at a confirmed failure, if that is the response."""
    weight_bands: Annotated[Table, WEIGHT_BANDS] | None = None
    """Children's weight by age: it turns a regimen's price by weight band into a price by age."""
