"""Looking up a message's sentence in the gettext catalogues, and filling in its values.

The code `scenario.unknown-key` is an entry of `catalogues/en/scenario.po`. An entry with the
context `workbook` or `guided workbook` takes its place for a scenario of that form. An entry with
plural forms is chosen by the value `count`.

Placeholders are Python's, as in `{share:.0%}`, with the separators of the language. A list is
joined by commas, or as `{names:and}`, `{names:or}` or `{notes:sentences}` say.
"""

from collections.abc import Mapping
from functools import cache
from gettext import c2py
from pathlib import Path
from string import Formatter
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from babel.messages import Catalog

Form = Literal["toml", "plain workbook", "guided workbook"]  # of a scenario's file

CATALOGUES = Path(__file__).with_name("catalogues")
ENGLISH = "en"
_CONTEXTS = {"plain workbook": ["workbook"], "guided workbook": ["guided workbook", "workbook"]}


@cache
def read_catalogue(language: str, area: str) -> "Catalog":
    """The sentences of one area in one language. It is empty if there is no such file."""
    from babel.messages.pofile import read_po  # slow to import

    path = CATALOGUES / language / f"{area}.po"
    lines = path.read_text("utf-8").splitlines() if path.is_file() else []
    return read_po(lines, language, abort_invalid=True)


def sentence(code: str, values: Mapping[str, Any], language: str, form: Form = "toml") -> str:
    """The catalogue's sentence for a code, with its values. One not translated is in English."""
    catalogue = read_catalogue(language, code.partition(".")[0])
    for context in (*_CONTEXTS.get(form, ()), None):
        if (entry := catalogue.get(code, context)) and (template := entry.string):
            if not isinstance(template, str):
                template = template[c2py(catalogue.plural_expr)(values["count"])]
            return _ValueFormatter(language, form).vformat(template, (), values)
    if language == ENGLISH:
        raise LookupError(f"no catalogue has the code {code}")
    return sentence(code, values, ENGLISH, form)


class _ValueFormatter(Formatter):
    """Writes a sentence's values in its language. Text is the user's, and is never changed."""

    def __init__(self, language: str, form: Form) -> None:
        self._language, self._form = language, form

    def format_field(self, value: Any, format_spec: str) -> str:
        if hasattr(value, "worded"):  # a message, a place or an amount of money
            return value.worded(self._language, self._form)
        if isinstance(value, tuple):
            items = [self.format_field(item, "") for item in value]
            if format_spec in ("and", "or") and items[1:]:
                ends = {"others": ", ".join(items[:-1]), "last": items[-1]}
                code = "message.and" if format_spec == "and" else "message.or"
                return sentence(code, ends, self._language)
            return (" " if format_spec == "sentences" else ", ").join(items)
        text = format(value, format_spec)
        return in_local_digits(text, self._language) if isinstance(value, int | float) else text


def in_local_digits(number: str, language: str) -> str:
    """A number written as in English, with the separators of this language."""
    if language == ENGLISH:
        return number
    from babel.numbers import get_decimal_symbol, get_group_symbol

    symbols = {",": get_group_symbol(language), ".": get_decimal_symbol(language)}
    return number.translate(str.maketrans(symbols))
