from datetime import date, datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cepac import InputError
from cepac.messages import Place
from cepac.tables.dates import UNKNOWN, age_months, read_dates

DAYS = st.dates(date(1990, 1, 1), date(2024, 12, 31))


def read(*cells, order=None, **others):
    def place(row, name):
        return Place.of(column=f"{name}{row + 1}")

    return read_dates({"a": cells, **others}, place, order)["a"]


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2020-04-25",
            "2020-04-25 14:30",
            "2020-04-25T23:30:00.000+02:00",
            "2020-04-25T00:00:00Z",
        ),
        *("2020/4/25", "2020.04.25", "20200425", 20200425, 20200425.0, "2020-Apr-25"),
        *("25/04/2020", "4/25/2020", "25.04.2020", "25-04-2020", "25. 4. 2020", "4/25/20"),
        *("4/25/2020 2:30:00 PM", "25/04/2020 00:00", "25-Apr-20", "25APR2020", "25apr20"),
        *("25APR2020:00:00:00", "April 25, 2020", "Apr. 25 2020", "25th April 2020"),
        *("Saturday, April 25, 2020", "25 avril 2020", "25 de abril de 2020", "25-abr-20"),
        *(43946, 43946.75, "43946", "43946,5", date(2020, 4, 25), datetime(2020, 4, 25, 23, 59)),
        pd.Timestamp("2020-04-25 23:00", tz="America/Lima"),
    ],
)
def test_each_spelling_of_25_april_2020(cell):
    assert read(cell) == [date(2020, 4, 25)]


@given(st.lists(DAYS, max_size=8), st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y"]))
def test_one_telling_date_in_another_column_settles_the_order(days, spelling):
    telling = date(2020, 4, 25).strftime(spelling)
    assert read(*(day.strftime(spelling) for day in days), b=[telling]) == days


def test_the_order_may_be_stated_or_not_matter():
    assert read("04/05/2020", order="day first") == [date(2020, 5, 4)]
    assert read("04/05/2020", order="month first") == [date(2020, 4, 5)]
    assert read("05/05/2020") == [date(2020, 5, 5)]
    with pytest.raises(InputError, match="the header says month first"):
        read("25/04/2020", order="month first")


def test_a_year_of_two_digits_is_the_one_since_1970():
    assert read("25-Apr-98", "25-Apr-05") == [date(1998, 4, 25), date(2005, 4, 25)]
    assert read("25/04/19", "03/05/21") == [date(2019, 4, 25), date(2021, 5, 3)]


@pytest.mark.parametrize(
    "cell", ["1911-11-11", "11/11/1911", "01/01/1900", "9999-12-31", "0000-00-00", 0, "unknown"]
)
def test_a_placeholder_is_no_date(cell):
    assert read(cell, None, "NA", pd.NaT) == [UNKNOWN, None, None, None]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["05/05/2020", "04/05/2020"], "a2: '04/05/2020' is ambiguous.*dd/mm/yyyy"),
        (["25/04/2020", "4/26/2020"], "a2.*month first.*a1.*day first.*mixes"),
        (["25/04/2020", datetime(2020, 10, 1)], "a2.*converted only some"),
        (["25/04/2020", 44105], "a2.*converted only some"),
        (["25/04/2020", "2020-10-01"], "a2.*converted only some"),
        (["20/04/25", "21/05/03"], "may stand first or last"),
        (["11/11/11"], "four digits"),
        (["31/04/2020"], "not a day of the calendar"),
        (["25-Apr-68"], "in the future"),
        (["Apr-20"], "not a date with a day"),
        ([True], "not a date with a day"),
        ([2020], "neither a date"),
        ([22030], "SAS and Stata"),
        ([25042020], "not a day of the calendar"),
    ],
)
def test_a_doubtful_date_is_refused_with_its_cause(cells, words):
    with pytest.raises(InputError, match=words):
        read(*cells)


def test_a_whole_column_may_have_been_converted_wrongly():
    with pytest.raises(InputError, match="converted only some"):
        read(datetime(2020, 10, 1), datetime(2020, 1, 2), b=["25/04/2020", "16/10/2020"])
    days = [date(2020, 10, 1), date(2020, 1, 20)]  # no spreadsheet took 20 for a month
    assert read(*days, b=["25/04/2020", "16/10/2020"]) == days


def test_ages_go_by_the_calendar():
    assert age_months(date(2021, 1, 10), date(2021, 4, 10)) == 3  # only 90 days
    assert age_months(date(2021, 1, 10), date(2021, 4, 25)) == 3.5
    assert age_months(date(2021, 1, 31), date(2021, 2, 28)) == 1
    assert age_months(date(2020, 2, 29), date(2021, 2, 28)) == 12


@given(DAYS, st.integers(0, 120))
def test_a_child_turns_each_month_when_pandas_says_so(birth, months):
    day = (pd.Timestamp(birth) + pd.DateOffset(months=months)).date()
    assert age_months(birth, day) == months
    assert months - 1 < age_months(birth, day - timedelta(1)) < months
