"""The brief's sentences, against a case that is worked by hand, and the files that hold them."""

import html
import re
import tarfile
from dataclasses import replace
from pathlib import Path

import docx
import numpy as np
import pytest
from still_children import by_age, still

import cepac
from cepac.analysis.comparison.differences import Difference
from cepac.messages import Alert, Amount, Caution, Message, Rounded
from cepac.messages.message import VERBATIM
from cepac.messages.numbers import Number
from cepac.report.brief import answer, assembly, limitations, running
from cepac.report.brief.question import Question
from cepac.report.brief.validation import validation_sentence
from cepac.report.charts import charts_of
from cepac.report.charts.description import Series
from cepac.results.base import contents_of
from cepac.scenario_io.copies import write_folder, write_workbook

LIVES = {"mortality.non_aids": 0}
DIES_AT_12 = {"mortality.non_aids": by_age("monthly_risk", _0=0, _12=1)}
DIES_AT_6 = {"mortality.non_aids": by_age("monthly_risk", _0=0, _6=1)}
MARKUP = "<b>=1+1</b> & \x07"


def scenario(*changes):
    """For 24 months on a drug of $10 a month. Current practice dies in the 13th, and pays for 13.

    So the new strategy costs $110 more, and averts 0.8 * 11.5 / 12 DALYs: $143 for each.
    """
    terms = {
        "costs": {"event": 0, "death": 0, "routine_care": 0, "visit": 0, "viral_load_test": 0},
        "costs.currency": "US$",
        "cohort.groups": [{"children": 1_000_000, "status": "in_care"}],
        "discounting.annual_rate": 0,
        "disability.weight": 0.2,
        "economics": {"comparator": "current", "threshold": 500},
        "strategies": {"new": LIVES, "current": DIES_AT_12},
        "budget": {"start_year": 2027, "years": 2},
        "uncertainty.price": {"keys": ["regimens.a.monthly_cost"], "lowest": 5, "highest": 50},
        "uncertainty.price.distribution": "uniform",
        "uncertainty.weight": {"keys": ["disability.weight"], "lowest": 0.1, "highest": 0.3},
    }
    assumed = {"regimens.a.monthly_cost": [{"monthly_cost": 10, "source": "assumed: a guess"}]}
    return still(terms, assumed, *changes)


def question(*results):
    return Question.of(results, [one.kind for one in results])


def answered(*changes, children=10):
    return " ".join(answer.answer_sentences(question(cepac.compare(scenario(*changes), children))))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    text = {"brief": {"title": MARKUP, "funding": MARKUP}, "strategies.new.description": MARKUP}
    folder = tmp_path_factory.mktemp("brief") / "new"
    cepac.brief(scenario(text), folder, children=10, draws=200)
    return folder


@pytest.fixture(scope="module")
def whole(folder):
    return question(*map(cepac.read_result, folder.glob("*.h5")))


def test_the_answer_follows_the_threshold():
    ratio = "costs $143 per DALY averted."
    assert answered() == (
        "At a threshold of $500 per DALY averted, “new” is the best value: against “current”, it "
        + ratio
    )
    assert answered({"economics.threshold": 100}).endswith(
        f"“current” remains the best value: “new” {ratio}"
    )
    assert answered({"economics.threshold": None}).startswith(
        f"Against “current”, “new” {ratio} No thr"
    )


def test_no_winner_is_named_that_noise_could_have_picked():
    assert "no clear best value: “current” and “new” are level" in answered(
        {"strategies.new": DIES_AT_12}
    )
    changes = {"strategies.current.mortality.non_aids": 0.1}
    icer = cepac.compare(scenario(changes), 200).tables["against_comparator"]["icer"].item()
    changes["economics.threshold"] = icer + 0.01
    assert "cannot be told from Monte Carlo noise" in answered(changes, children=200)


def test_a_saving_that_loses_health_is_set_beside_the_cheapest_gain():
    text = answered({"strategies.less": DIES_AT_6, "economics.threshold": 100})
    assert "“less” is the best value" in text
    assert "$150" in text  # $60 for 0.8 * 6 / 12 DALYs
    assert "But “less” is worse for children's health: it loses 400 DALYs per 1,000" in text
    assert "The cheapest way to better health is “new”, which costs $143" in text


@pytest.mark.slow
def test_the_strategies_stand_side_by_side(whole):
    table = next(answer.side_by_side(whole))
    assert [column.heading for column in table.columns] == ["In US$", "current", "new"]
    rows = {row.cells[0]: row.cells[1:] for row in table.rows}
    assert rows["Years of life per child"] == ["1.04", "2.00"]
    assert rows["Cost per child"] == ["$130", "$240"]
    assert rows["DALYs averted per 1,000 children"] == ["", "767"]
    assert not any("infections" in heading for heading in rows)


def test_another_currency_follows_its_figure_except_under_a_heading():
    asked = scenario({"costs.currency": "MWK", "strategies.less": DIES_AT_6})
    local = question(cepac.compare(asked, 2), cepac.budget(asked, 2))
    assert "“current” costs 130 million MWK" in next(answer.budget_sentences(local))
    rows = {row.cells[0]: row.cells[1:] for row in next(answer.side_by_side(local)).rows}
    assert rows["Extra cost per child"] == ["", "110", "-60"]


def test_the_budget_and_the_turning_point_are_those_by_hand(whole):
    assert next(answer.budget_sentences(whole)) == (
        "From 2027 to 2028, “current” costs $130 million, and “new” would add $110 million, or 85%."
    )
    # The gain is worth 500 * 0.7667, and costs 11 months of the drug: they are level at 34.8.
    assert "becomes “current” if “Price of the regimen (a)” is above 35." in " ".join(
        limitations.driver_sentences(whole)
    )
    price, weight = limitations.drivers_of(whole)
    assert (price.swing, weight.swing) == pytest.approx((11 * 45, 500 * 0.2 * 11.5 / 12))
    assert (price.changes_answer, weight.changes_answer) == (True, False)
    ranked = next(limitations.assumptions(whole))
    assert [row.cells[0] for row in ranked.rows] == ["Price of the regimen (a)"]


@pytest.mark.parametrize(("source", "is_said"), [("assumed: round", True), ("Our census", False)])
def test_a_budget_for_assumed_children_is_not_called_the_countrys(source, is_said):
    groups = [{"children": 1_000, "status": "in_care", "source": source}]
    asked = scenario({"cohort.groups": groups, "country": "kenya"})
    text = running.summary(
        {"comparison": cepac.compare(asked, 2), "budget": cepac.budget(asked, 2)}
    )
    assert ("are assumed, and are not Kenya's" in " ".join(text.split())) == is_said


def test_the_summary_says_where_a_strategy_keeps_its_own_price():
    asked = scenario({"costs.visit": 2, "strategies.new.costs.visit": 1})
    text = running.summary({"comparison": cepac.compare(asked, 2)})
    assert "costs.visit does not hold where a strategy sets its own (new)" in " ".join(text.split())


def test_certainty_is_the_share_of_prices_below_the_turning_point(whole):
    first, second = answer.certainty_sentences(whole)
    share = int(re.search(r"was “new” in (\d+)%", first)[1]) / 100
    assert share == pytest.approx((34.8 - 5) / 45, abs=4 * 0.034)
    assert "saved money in none and gained health in all" in second


def test_care_that_costs_more_than_the_threshold_is_a_limitation(whole):
    cheap = question(cepac.compare(scenario({"economics.threshold": 100}), 10))
    assert any("costs $156 for each year" in one for one in limitations.limitation_sentences(cheap))
    assert not any("for each year" in one for one in limitations.limitation_sentences(whole))
    assert validation_sentence(whole).startswith("No test")


def test_cautions_are_counted_by_their_class_and_each_once():
    def first_limitation(*notes):
        result = cepac.compare(scenario(), 2)
        result = type(result)(replace(contents_of(result), notes=notes))
        return next(limitations.the_limitations(question(result))).items[0].text

    caution, alert = Caution(VERBATIM, text="a"), Alert(VERBATIM, text="b")
    assert first_limitation(caution, alert, caution).startswith("There are 2 cautions")
    assert "caution" not in first_limitation(Message(VERBATIM, text="Caution is a village."))


def is_called_validated(inputs):
    inputs = inputs.replace({"cohort.follow_up_months": 1, "strategies": {"a": {}, "b": {}}})
    return "published outcomes" in validation_sentence(question(cepac.compare(inputs, 2)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edition", "write", "name"),
    [("1.1", write_folder, "copy"), ("1.2", write_workbook, "copy.xlsx")],
)
def test_the_validation_is_quoted_for_a_copy_of_the_fitted_values(edition, write, name):
    base = cepac.load(f"routine-care@{edition}").replace({"country": "kenya"})
    write(base, Path(name), False)
    assert is_called_validated(cepac.load(name))


@pytest.mark.slow
def test_the_validation_follows_the_values_and_not_their_sources():
    base = cepac.load("routine-care")
    fitted = base.inputs.query("status == 'fitted'")
    keys = list(dict.fromkeys(key.partition("[")[0] for key in fitted["key"]))
    keys = [key for key in keys if not key.startswith("events.risk")]  # which need their names
    own_source = {"cd4.decline": 0.5, "sources": {"cd4.decline": "fitted: by scripts/fit_bases.py"}}
    assert not is_called_validated(cepac.load("lifetime").replace(own_source))
    assert is_called_validated(base.replace(dict.fromkeys(keys[:3], 0.01)))
    assert not is_called_validated(base.replace(dict.fromkeys(keys[:-3], 0.01)))


@pytest.mark.slow
def test_a_brief_is_written_from_results_of_format_1():
    with tarfile.open(Path(__file__).parent / "formats/1-release-1.1.0/results.tar.xz") as archive:
        archive.extractall(filter="data")
    # Not by `Question.of`, since the comparison's follow-up was cut short to keep its file small.
    kinds = ("comparison", "budget")
    stored = Question({kind: cepac.read_result(f"question.{kind}.h5") for kind in kinds})
    assert "verdict_code" not in stored.tables["comparison"]["against_comparator"]
    assert " The budget counts " in next(answer.the_budget(stored)).text
    assert " Roll-out: " in next(answer.the_budget(stored)).text
    assert "published outcomes" in validation_sentence(stored)
    verdicts = next(answer.side_by_side(stored)).rows[-1].cells[2:]
    kept = stored.tables["comparison"]["against_comparator"]["verdict"]
    assert all(text.startswith(shown) for text, shown in zip(kept, verdicts, strict=True))


def checklist_of(asked):
    """What is left for the authors on each item, by its number."""
    blocks = dict(assembly._appendices(asked, {}))["CHEERS checklist"]
    return {int(row.cells[0]): row.cells[-1] for row in list(blocks)[-1].rows}


def test_the_checklist_calls_met_only_what_cepac_gives_in_full(whole):
    def starting(left, words):
        return [number for number, text in left.items() if text.startswith(words)]

    left = checklist_of(whole)
    assert list(left) == list(range(1, 29))
    assert starting(left, "Met") == [5, 11, 12, 20, 23]
    assert starting(left, "To confirm") == [1, 27]  # A funder is named, but is its role?
    assert "“Equity” (brief.distribution)" in left[19]
    assert (
        left[24]
        == "To add: the results at other discount rates and the results over other horizons."
    )
    keys = vars(whole.scenario.values.brief)
    asked = scenario({"brief": dict.fromkeys(keys, "Ours."), "costs.price_year": 2024})
    ranges = {"discounting.annual_rate": (0, 0.05)}
    left = checklist_of(
        question(cepac.compare(asked, 2), cepac.sensitivity(asked, ranges, children=2))
    )
    assert starting(left, "Met") == [5, 11, 12, 15, 20, 23]
    assert starting(left, "To add") == [2, 13, 17, 22, 24]
    assert left[24] == "To add: a PSA and the results over other horizons."


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "is 100% of children at once, from the start of 2027."),
        ({"budget.uptake": 0.1}, "is 10% from 2027."),
        (
            {"strategies.new.budget.uptake": [{"year_from": 2028, "share": 0.5}]},
            "is 0% in 2027 and 50% in 2028.",
        ),
    ],
)
def test_a_budget_is_never_given_without_its_roll_out(changes, words):
    asked = scenario(changes)
    results = {"comparison": cepac.compare(asked, 2), "budget": cepac.budget(asked, 2)}
    above_tables = repr(results["budget"]).partition("\n\n")[0]
    in_brief = next(answer.the_budget(Question(results))).text
    for text in (above_tables, running.summary(results), in_brief):
        assert words in " ".join(text.split())


def test_dust_is_shown_as_0_and_decides_nothing():
    dust = 0.1 + 0.2 - 0.3
    assert {str(Rounded(dust)), str(Number(-dust)), Amount(dust, "US$").figure} == {"0"}
    assert Series("bars", [dust, -dust]).x == [0, 0]
    assert Difference.of(np.array([0.1, 0.2, -0.3]), np.ones(3)).mean == 0
    same_price = {
        "strategies.current": {**LIVES, "regimens.a.monthly_cost": 0.3},
        "strategies.new": {**LIVES, "regimens.a.monthly_cost": 0.1, "costs.routine_care": 0.2},
    }
    asked = scenario(same_price)
    level = question(cepac.compare(asked, 7), cepac.budget(asked, 7))
    assert "are level" in next(answer.answer_sentences(level))
    assert "would cost the same." in next(answer.budget_sentences(level))


def test_both_files_have_the_same_words_and_the_analysts_stay_text(folder, whole):
    page = (folder / "brief.html").read_text(encoding="utf-8")
    word = docx.Document(folder / "brief.docx")
    assert "<b>=1" not in page
    assert word.paragraphs[0].text == MARKUP.replace("\x07", "\ufffd")
    cells = [cell.text for table in word.tables for row in table.rows for cell in row.cells]
    assert cells.count(word.paragraphs[0].text) == 3
    texts = [paragraph.text for paragraph in word.paragraphs]
    assert next(answer.answer_sentences(whole)) in texts
    headings = [one.text for one in word.paragraphs if one.style.name == "Heading 1"]
    assert headings == list(map(html.unescape, re.findall("<h2>(.*)</h2>", page)))
    assert len(word.inline_shapes) == page.count("<img")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"costs.visit": 1}, "costs.visit"),
        ({"events.risk[event=tb]": 0.01}, "events.risk"),
        ({"economics.threshold": 400}, "economics.threshold"),
        ({"strategies.new.costs.visit": 1}, "the strategy new"),
        ({"strategies.third": {}}, "the strategy third"),
    ],
)
def test_results_of_other_inputs_are_refused(command, folder, change, named):
    cepac.psa(scenario(change), 2, children=2).save("other.h5")
    assert f"differ in {named}." in command("report", folder / "comparison.h5", "other.h5", code=2)
    assert not (folder / "comparison.html").exists()


@pytest.mark.slow
def test_results_that_make_no_question_are_refused(command, folder):
    cepac.solve("iedea").save("run.h5")
    comparison, budget = folder / "comparison.h5", folder / "budget.h5"
    assert "report of its own" in command("report", comparison, "run.h5", code=2)
    assert "one of each kind" in command("report", comparison, comparison, code=2)
    assert "none of these is a comparison" in command("report", budget, folder / "psa.h5", code=2)
    with pytest.raises(cepac.InputError, match="exists"):
        cepac.brief(scenario(), folder)


def test_a_budget_needs_no_threshold_and_other_ranges_are_no_other_inputs():
    asked = scenario()
    ranges = cepac.sensitivity(asked, {"costs.visit": (0, 1)}, children=2, threshold=90)
    found = question(cepac.compare(asked, 2, threshold=90), cepac.budget(asked, 2), ranges)
    assert list(found.results) == ["comparison", "sensitivity", "budget"]


@pytest.mark.slow
def test_what_cannot_be_run_is_left_out_and_said(command):
    printed = command("brief", "when-to-start", "-n", 200)
    assert "Left out: `cepac budget`" in printed
    assert {path.suffix for path in Path("when-to-start-brief").iterdir()} == {
        ".h5",
        ".html",
        ".docx",
    }
    assert "no budget was given" in Path("when-to-start-brief/brief.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("value", "text"), [(1234.5, "1,230"), (0.012345, "0.0123"), (-9.996, "-10.00"), (0, "0")]
)
def test_figures_have_three_digits(value, text):
    assert str(Rounded(value)) == text


def test_a_users_intervention_keeps_its_name_among_the_costs():
    name = "art_club"
    club = {f"interventions.{name}": {"begins": "care", "monthly_cost": 2}}
    result = cepac.compare(scenario(club), 10)
    assert name in charts_of(result)[-1].y.categories
    assert name in assembly.methods_of(question(result))["Costs"][1]
