"""What a study takes from its country, its year, and its columns on ART and on mothers."""

import pytest
from test_studies import DEAD, ON_ART, values_of

import cepac

BIRTHS = {"outcome": "infected", "observed": 0.02}


def dead_of_1000(values, start, end):
    risks = values.mortality.non_aids.at(sex=["male"], age_from_months=range(start, end))
    return 1000 * (1 - (1 - risks).prod())


def test_other_deaths_go_by_country_and_year():
    """The World Bank has 115.6 and 38.8 deaths under 5 of 1,000 births in 2024."""

    def under_5(**study):
        return dead_of_1000(values_of(**study), 0, 60)

    nigeria, kenya = under_5(country="Nigeria", year=2024), under_5(country="KEN")
    assert 0.97 * 115.6 < nigeria < 115.6 and 0.97 * 38.8 < kenya < 38.8
    assert under_5(country="nigeria; Kenya;") == pytest.approx((nigeria + kenya) / 2, rel=0.01)
    assert under_5(country="Kenya", year=2000) > 1.5 * kenya
    assert (
        under_5(country="DR Congo")
        == under_5(country="Congo, Dem. Rep.")
        != under_5(country="Congo")
    )
    assert under_5(country="Cote d'Ivoire") == under_5(country="Côte d\u2019Ivoire")


def test_a_study_without_a_regimen_or_a_mix_has_that_of_its_time():
    def first_line(year, age):
        return values_of(year=year, age_median_months=age, cd4_pct=20).lines[0]

    lines = [first_line(*when) for when in ((2008, 12), (2016, 12), (2016, 60), (2023, 12))]
    assert lines == ["nevirapine", "lopinavir", "efavirenz", "dolutegravir"]
    early, late = (mix(year=year, breastfed_share=1) for year in (2000, 2020))
    assert early["none"] > 0.9 > 0.1 > late["none"]


def mix(**study):
    table = values_of(**BIRTHS, **study).mother.prophylaxis
    return dict(zip(table.rows.cells["prophylaxis"], table.values, strict=True))


def test_a_mix_of_mothers_is_read():
    shares = mix(mothers_mix="art-before-conception 46.5%; Art-in-pregnancy 47 %; none 6,5%")
    expected = {"art-before-conception": 0.465, "art-in-pregnancy": 0.47, "none": 0.065}
    assert shares == pytest.approx(expected | {"art-late": 0})


def test_children_enter_on_art_or_acutely_ill():
    on_art = {"suppressed_share": 0.5, "failing_share": 0.2, "months_on_art": 18}
    values = values_of(**ON_ART, **on_art, acutely_ill_share=0.4, viral_load_months=3)
    shares = dict.fromkeys(("suppressed", "failing", "in_care"), 0)
    for row in values.cohort.rows:
        shares[row.status] += row.children
    assert list(shares.values()) == pytest.approx([0.5, 0.2, 0.3])
    assert {row.acutely_ill_share for row in values.cohort.rows} == {0.4}
    assert values.art.monitoring.viral_load_interval_months == 3


def test_an_intervention_is_the_scenarios_own_or_a_bundled_one():
    own = {"interventions.tracing": {"begins": "loss", "return_rate_ratio": 2}}
    scenario = cepac.load("routine-care").replace(own)
    for name, offered in {"tracing": "tracing", "daily-isoniazid": "isoniazid"}.items():
        assert list(values_of(scenario, **ON_ART, intervention=name).interventions) == [offered]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"country": "Malawy"}, "no country of sub-Saharan Africa.*malawi"),
        ({"country": "Kenya, Uganda"}, "Set several off by semicolons"),
        ({"year": 18}, "calendar year"),
        ({"acutely_ill_share": 0.5}, "Give age_median_months"),
        (ON_ART | {"suppressed_share": 0.8, "failing_share": 0.3}, "add up to more than 1"),
        (ON_ART | {"months_on_art": 12}, "Give suppressed_share or failing_share"),
        (ON_ART | {"monitoring": "cd4", "viral_load_months": 6}, "Leave it empty"),
        (ON_ART | {"intervention": "peer-suport"}, "Did you mean 'peer-support'"),
        ({"mothers_mix": "art-late 50%; none 40%"}, "add up to 90.0%"),
        ({"mothers_mix": "art-late; none"}, "cannot be read at 'art-late'"),
        ({"mothers_mix": "none 100%", "mother_prophylaxis": "none"}, "Leave one empty"),
    ],
)
def test_a_faulty_setting_is_refused_with_its_remedy(study, message):
    with pytest.raises(cepac.InputError, match=message):
        cepac.validate("routine-care", evidence=False, studies=[DEAD | study], children=20)


def test_an_input_of_ones_own_holds_or_is_said_to_be_replaced():
    own = cepac.load("routine-care").replace({"events.tb_rate_ratio": 5})
    assert values_of(own, country="Botswana").events.tb_rate_ratio == 5
    result = cepac.validate(own, evidence=False, studies=[DEAD | {"country": "Kenya"}], children=20)
    assert any("take events.tb_rate_ratio from the study" in note for note in result.notes)
