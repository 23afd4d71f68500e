"""The CHEERS 2022 checklist: what the report says on each item, and what its authors must add.

An item is met only if cepac's own words give all that it asks. The authors' text is shown, and left
for them to confirm.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cepac.analysis.strategies import EFFECTS
from cepac.messages import Message
from cepac.report import results
from cepac.report.brief import answer, limitations
from cepac.report.brief.question import Question
from cepac.report.brief.validation import validation_sentence
from cepac.report.document import Block, Column, Paragraph, Row, Table
from cepac.scenario.changes import USER
from cepac.scenario.listing import model_inputs

_COLUMNS = {
    "cheers.column-number": 0.06,
    "cheers.column-asks": 0.24,
    "cheers.column-given": 0.4,
    "cheers.column-left": 0.3,
}
_HORIZON_KEYS = ("end_age_months", "cohort.follow_up_months")


@dataclass(frozen=True)
class _Item:
    """One item of CHEERS. What it `asks` and what it `needs` are codes of the catalogue."""

    asks: str
    given: str | Message = ""
    needs: tuple[str, ...] = ()  # beyond what is given
    key: str = ""  # under [brief], where the authors can write that


def checklist(question: Question, methods: Mapping[str, str]) -> Iterator[Block]:
    """The checklist's count and its table. `methods` has a sentence on each topic of Methods."""
    rows, codes = [], list[str]()
    for number, item in enumerate(_items(question, methods), 1):
        written = getattr(question.scenario.values.brief, item.key, "").strip()
        left = _left_to_authors(question, item, bool(written))
        given = "\n".join(dict.fromkeys(filter(None, [str(item.given).strip(), written])))
        cells = [str(number), str(Message(item.asks)), given, str(left)]
        rows.append(Row(cells, "missing" if item.needs and not written else ""))
        codes.append(left.code)
    counts = Counter(codes)
    met, written_items = counts["cheers.is-met"], counts["cheers.to-confirm"]
    totals = {"met": met, "written": written_items, "missing": len(rows) - met - written_items}
    yield Paragraph(str(Message("cheers.intro", items=len(rows), **totals)))
    columns = [
        Column(str(Message(code)), "", not index, width)
        for index, (code, width) in enumerate(_COLUMNS.items())
    ]
    yield Table("", columns, rows)


def _left_to_authors(question: Question, item: _Item, is_written: bool) -> Message:
    if not item.needs:
        return Message("cheers.is-met")
    what = Message("cheers.several-needs", needs=map(Message, item.needs))
    if is_written:
        return Message("cheers.to-confirm", what=what)
    if not item.key:
        return Message("cheers.add-other", what=what)
    label = results.label_of(question.scenario, f"brief.{item.key}")
    return Message("cheers.add-in-key", what=what, label=label, key=item.key)


def _items(question: Question, methods: Mapping[str, str]) -> Iterator[_Item]:
    """The 28 items, in their order."""

    def for_authors(asks: str, needs: str, key: str, given: str | Message = "") -> _Item:
        return _Item(asks, given, (needs,), key)

    def met_if(is_met: object, asks: str, given: str, needs: str) -> _Item:
        return _Item(asks, given, () if is_met else (needs,))

    values, said = question.scenario.values, methods
    yield for_authors("cheers.asks-title", "cheers.needs-title", "title")
    summary = Message("cheers.gives-abstract")
    yield for_authors("cheers.asks-abstract", "cheers.needs-abstract", "", summary)
    asked = values.description
    yield for_authors("cheers.asks-background", "cheers.needs-background", "background", asked)
    yield for_authors("cheers.asks-plan", "cheers.needs-plan", "analysis_plan")
    yield _Item("cheers.asks-population", said["Population"])
    for asks, needs, key, topic in (
        ("cheers.asks-setting", "cheers.needs-setting", "setting", "Setting"),
        ("cheers.asks-strategies", "cheers.needs-strategies", "rationale", "Strategies"),
        ("cheers.asks-perspective", "cheers.needs-perspective", "perspective", "Perspective"),
        ("cheers.asks-horizon", "cheers.needs-horizon", "rationale", "Time horizon"),
        ("cheers.asks-discounting", "cheers.needs-discounting", "rationale", "Discounting"),
    ):
        yield for_authors(asks, needs, key, said[topic])
    yield _Item("cheers.asks-outcomes", said["Outcomes"])
    yield _Item("cheers.asks-measuring", said["Measuring health"])
    is_plain = question.measure == EFFECTS["life_years"]
    yield met_if(is_plain, "cheers.asks-valuing", said["Valuing health"], "cheers.needs-valuing")
    yield for_authors("cheers.asks-costs", "cheers.needs-costs", "costing", said["Costs"])
    year = values.costs and values.costs.price_year
    yield met_if(year, "cheers.asks-currency", said["Currency"], "cheers.needs-currency")
    yield for_authors("cheers.asks-model", "cheers.needs-model", "availability", said["Model"])
    validation = validation_sentence(question)
    analysis = Message("cheers.gives-analysis", analysis=said["Analysis"], validation=validation)
    yield for_authors("cheers.asks-analysis", "cheers.needs-analysis", "", analysis)
    groups = Message("cheers.gives-subgroups") if "groups" in question.tables["comparison"] else ""
    yield for_authors("cheers.asks-subgroups", "cheers.needs-subgroups", "subgroups", groups)
    yield for_authors("cheers.asks-distribution", "cheers.needs-distribution", "distribution")
    varied = said["Uncertainty"]
    yield met_if(varied, "cheers.asks-uncertainty", varied, "cheers.needs-uncertainty")
    yield for_authors("cheers.asks-engagement", "cheers.needs-engagement", "engagement")
    yield _inputs_item(question, has_ranges=bool(varied))
    yield _Item("cheers.asks-results", next(answer.answer_sentences(question)))
    yield _certainty_item(question)
    effect = "engagement_effect"
    yield for_authors("cheers.asks-engagement-effect", "cheers.needs-engagement-effect", effect)
    limits = f"{Message('cheers.gives-discussion')}\n{values.brief.limitations}"
    yield for_authors("cheers.asks-discussion", "cheers.needs-discussion", "discussion", limits)
    yield for_authors("cheers.asks-funding", "cheers.needs-funding", "funding")
    yield for_authors("cheers.asks-conflicts", "cheers.needs-conflicts", "conflicts")


def _inputs_item(question: Question, has_ranges: bool) -> _Item:
    inputs = question.tables["comparison"]["inputs"]
    lacks = {
        "cheers.needs-sources": (model_inputs(inputs)["status"] == USER).any(),
        "cheers.needs-ranges": not has_ranges,
        "cheers.needs-export": results.has_unlisted_values(inputs),
    }
    given = Message("cheers.gives-inputs", tally=results.tally(inputs))
    return _Item("cheers.asks-inputs", given, tuple(filter(lacks.get, lacks)))


def _certainty_item(question: Question) -> _Item:
    """The effect of uncertainty, which includes that of the discount rate and of the horizon."""
    has_psa = "psa" in question.results
    given = [next(answer.certainty_sentences(question))] if has_psa else []
    needs = [] if has_psa else ["cheers.needs-psa"]
    varied = [key for driver in limitations.drivers_of(question) for _, key in driver.statuses]
    for keys, gives, lacks in (
        (("discounting.",), "cheers.gives-discounting", "cheers.needs-other-rates"),
        (_HORIZON_KEYS, "cheers.gives-horizon", "cheers.needs-other-horizons"),
    ):
        if any(key.startswith(keys) for key in varied):
            given.append(str(Message(gives)))
        else:
            needs.append(lacks)
    return _Item("cheers.asks-certainty", " ".join(given), tuple(needs))
