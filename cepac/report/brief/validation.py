"""What the brief says of how well the base model predicts published cohorts."""

import io
import math
from collections.abc import Iterator
from functools import cache

import pandas as pd

from cepac._editions import folder_of, read_bundled
from cepac.fitting import record
from cepac.report.brief.question import Question
from cepac.report.document import Block, Column, Command, Paragraph, Row, Table
from cepac.scenario.listing import key_of
from cepac.scenario_io.loading import load

_VALIDATED_BASE = "routine-care"
_CAPTION = "The base routine-care, as it is bundled, against the evidence"
# Edition 1.1 was not cross-validated. It kept some rows apart, and has this record of them.
_RECORD_OF_SPLITS = "evidence/validation.csv"
_SPLITS = {
    "check": "Never fitted to",
    "fit": "Fitted to, so no validation",
    "context": "Other settings, mostly Europe and the United States",
}


def _rests_on_bundled_fit(question: Question) -> bool:
    """Whether most of the fitted inputs of routine-care have the same values in this question.

    Values decide, since a copy has no link to its base, and sources are anyone's text. A country
    or a question replaces a few. An absent input, such as an unused regimen, is not counted.
    """
    fitted = _fitted_inputs(question.scenario.edition)
    used = _cells_by_input(question.scenario.inputs)
    matches = [used[key] == fitted[key] for key in fitted.keys() & used.keys()]
    return sum(matches) > len(matches) / 2


@cache
def _fitted_inputs(edition: str) -> dict[str, dict[str, str]]:
    listing = load(f"{_VALIDATED_BASE}@{edition}").inputs
    fitted = set(listing.query("status == 'fitted'")["key"].map(key_of))
    return {key: cells for key, cells in _cells_by_input(listing).items() if key in fitted}


def _cells_by_input(listing: pd.DataFrame) -> dict[str, dict[str, str]]:
    """The values in a listing of inputs that all strategies share, by key and then by cell."""
    inputs: dict[str, dict[str, str]] = {}
    for cell, value in listing.query("strategy == ''")[["key", "value"]].to_numpy():
        inputs.setdefault(key_of(cell).lower(), {})[cell.lower()] = value
    return inputs


def _by_split(edition: str) -> pd.DataFrame:
    text = read_bundled(folder_of(edition) / _RECORD_OF_SPLITS)
    return pd.read_csv(io.StringIO(text), index_col="split")


def validation_sentence(question: Question) -> str:
    edition = question.scenario.edition
    if not _rests_on_bundled_fit(question):
        return "No test of these inputs against observed cohorts is on record."
    if record.has_record(edition):
        overall = record.summary_of(edition).iloc[0]
        factor = math.exp(overall["median_absolute_error"])
        return (
            f"In cross-validation on {overall['outcomes']} published outcomes, the base model's "
            f"odds were off by a median factor of {factor:.1f}, "
            f"and {overall['share_within_prediction_interval']:.0%} fell in their 90% intervals. "
            "Its adult years rest on a few figures from adults."
        )
    check = _by_split(edition).loc["check"]
    return (
        f"On {check['outcomes']:.0f} published outcomes that the base model was never fitted to, "
        f"its median error is {check['median_relative_error']:.0%}. It does worst for newborns "
        "and for transmission, and no cohort was followed past about age 20."
    )


def validation(question: Question) -> Iterator[Block]:
    yield Paragraph(validation_sentence(question))
    if _rests_on_bundled_fit(question):
        edition = question.scenario.edition
        yield from _cross_validation(edition) if record.has_record(edition) else _splits(edition)
        yield Command(f"cepac validate routine-care@{edition}")
    yield Paragraph(
        "The program's own tests compare it with a plain month-by-month version of its rules, "
        "with an exact solution where there is one, and with runs of the original CEPAC. They "
        "show that it computes its rules, and not that the rules are true."
    )


def _table(figures: pd.DataFrame, columns: dict[str, tuple[str, str]]) -> Table:
    """A table of some columns, each with its heading and its format."""
    rows = [
        Row([str(name), *(format(row[key], form) for key, (_, form) in columns.items())])
        for name, row in figures.iterrows()
    ]
    numbers = (Column(heading, "", True) for heading, _ in columns.values())
    return Table(_CAPTION, [Column("Published cohorts"), *numbers], rows)


def _cross_validation(edition: str) -> Iterator[Block]:
    columns = {
        "outcomes": ("Outcomes", ".0f"),
        "median_absolute_error": ("Median error, in log odds", ".2f"),
        "share_within_prediction_interval": ("Within the 90% prediction interval", ".0%"),
    }
    summary = record.summary_of(edition).set_index("rows")
    domains = sorted(set(record.judged_rows(edition)["domain"]))
    yield _table(summary.loc[[record.ALL_ROWS, *domains]].rename(str.capitalize), columns)
    yield Paragraph(
        "Each outcome was predicted by a fit that had not seen its study. These figures are not "
        "of the changes made for this question. The evidence was model-extracted from abstracts "
        "and tables. This command shows it:"
    )


def _splits(edition: str) -> Iterator[Block]:
    columns = {
        "outcomes": ("Outcomes", ".0f"),
        "median_relative_error": ("Median error", ".0%"),
        "share_within_interval": ("Within the study's 95% interval", ".0%"),
    }
    yield _table(_by_split(edition).loc[list(_SPLITS)].rename(_SPLITS), columns)
    yield Paragraph(
        "These figures are not of the changes made for this question. The evidence was "
        "model-extracted from abstracts and tables, and almost all of it is from before "
        "dolutegravir. Infants who start ART by 3 months die about twice as often in the "
        "model as in four studies. This command repeats the test:"
    )
