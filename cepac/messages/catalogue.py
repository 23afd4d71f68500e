"""Looking up a message's sentence in the catalogues, and filling in its values.

The English for `scenario.unknown-key` is a line of `catalogues/scenario.toml`. A line whose key
adds `|workbook` or `|guided workbook` takes its place for a scenario of that form, and one that
adds `|one` where the value `count` is 1. Another language has a gettext catalogue beside those,
such as `fr.po`, which `scripts/update_catalogue.py` makes from them.

Placeholders are Python's, as in `{share:.0%}`, with the separators of the language. A list is
joined by commas, or as `{names:and}`, `{names:or}` or `{notes:sentences}` say.
"""

import tomllib
from collections.abc import Mapping
from functools import cache
from gettext import c2py
from pathlib import Path
from string import Formatter
from typing import Any, Literal

Form = Literal["toml", "plain workbook", "guided workbook"]  # of a scenario's file

CATALOGUES = Path(__file__).with_name("catalogues")
ENGLISH = "en"
SINGULAR = "|one"
_VARIANTS = {"plain workbook": ["|workbook"], "guided workbook": ["|guided workbook", "|workbook"]}


@cache
def english_sentences(area: str) -> dict[str, str]:
    return tomllib.loads((CATALOGUES / f"{area}.toml").read_text("utf-8"))


@cache
def _translations(language: str) -> Any:
    from babel.messages.pofile import read_po  # slow to import

    with (CATALOGUES / f"{language}.po").open("rb") as file:
        return read_po(file, language, abort_invalid=True)


def sentence(code: str, values: Mapping[str, Any], language: str, form: Form = "toml") -> str:
    """The sentence for a code, with its values. It is in English unless it has been translated."""
    english = english_sentences(code.partition(".")[0])
    key = next((code + end for end in _VARIANTS.get(form, ()) if code + end in english), code)
    template, singular = english[key], english.get(key + SINGULAR)
    # The English is part of the lookup, so a translation of an earlier wording is never used.
    entry = language != ENGLISH and _translations(language).get(singular or template, key)
    if entry and not entry.fuzzy and entry.id == ((singular, template) if singular else template):
        plural_form = c2py(_translations(language).plural_expr)
        translated = entry.string[plural_form(values["count"])] if singular else entry.string
    else:
        translated = ""
    template = translated or (singular if singular and values["count"] == 1 else template)
    return _ValueFormatter(language, form).vformat(template, (), values)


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
