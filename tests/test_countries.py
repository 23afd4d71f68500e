"""The key `country`: its figures, and how they take the place of bundled values."""

import pytest

import cepac
from cepac.scenario.countries import Figure, country_of
from cepac.scenario.files import bundled_names


def in_country(name, scenario="routine-care"):
    return cepac.load(scenario).replace({"country": name})


@pytest.mark.parametrize(
    ("typed", "key"),
    [
        *((name, "cote-divoire") for name in ("Côte d'Ivoire", "COTE D\u2019IVOIRE", "civ", 384)),
        *((name, "south-africa") for name in ("South Africa", "south_africa", "ZA", 710.0)),
    ],
)
def test_a_country_is_known_by_its_name_or_code(typed, key):
    assert in_country(typed)["country"] == key


def test_an_unknown_country_is_refused_with_the_known_ones():
    with pytest.raises(cepac.InputError, match=r"Niger.*nigeria.*zimbabwe.*mortality\.non_aids"):
        in_country("Niger")


def test_figures_are_those_of_the_sources_or_missing():
    malawi, nigeria = country_of(in_country("malawi")), country_of(in_country("nigeria"))
    assert (malawi.name, malawi.iso_numeric, malawi.births(2027)) == ("Malawi", 454, 702_654)
    assert malawi.pmtct_coverage == Figure(0.96, 2024)
    assert malawi.births(2035) == malawi.births(2030) != malawi.births(2029)
    assert "nearest" in malawi.births_notes([2030, 2031])[0]
    assert "nearest" not in malawi.births_notes([2024, 2030])[0]
    assert nigeria.pmtct_coverage is nigeria.ochalek_threshold_usd is None
    assert country_of(cepac.load("routine-care")) is None
    assert "countries" not in bundled_names()
