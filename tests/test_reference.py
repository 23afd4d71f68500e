"""Docstrings are whole and true, and the reference pages follow the code."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import pytest

import cepac

SCRIPT = runpy.run_path(str(Path(__file__).parents[1] / "scripts/make_reference.py"))
PUBLIC = dict(SCRIPT["public_items"]())


@pytest.mark.parametrize("name", SCRIPT["PAGES"])
def test_a_reference_page_is_up_to_date(name):
    written = (SCRIPT["DOCS"] / name).read_text(encoding="utf-8")
    assert written == SCRIPT["page"](name), "Run scripts/make_reference.py."


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_whole_docstring_whose_example_runs(name):
    item = PUBLIC[name]
    docstring = inspect.cleandoc(item.__doc__)
    if inspect.isfunction(item):
        signature = inspect.signature(item)
        listed = ", ".join(re.findall(r"^([\w, ]+) : ", docstring, re.MULTILINE)).split(", ")
        assert sorted(filter(None, listed)) == sorted(signature.parameters.keys() - {"self"})
        assert ("\nReturns\n" in docstring) == (signature.return_annotation is not None)
    examples = doctest.DocTestParser().get_doctest(docstring, {"cepac": cepac}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert not failed
    assert attempted or not callable(item)
