"""Each bundled question from its workbook to its report, which a real browser then opens."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from pypdfium2 import PdfDocument

import cepac
from cepac.report.document import Plots
from cepac.scenario.files import questions

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PHONE = {"width": 360, "height": 740}
# The brief alone, and the heading that follows it: the appendices take long to print.
WITHOUT_APPENDICES = """document.querySelectorAll("section[id^=appendix] ~ section")
    .forEach(section => section.remove())"""


@pytest.fixture(autouse=True)
def _rough_turning_points(monkeypatch):
    """So few children give many by chance, and a page's length does not depend on their digits."""
    monkeypatch.setattr("cepac.analysis.sensitivity.tables._TOLERANCE", 0.5)
    monkeypatch.setattr("cepac.analysis.sensitivity.tables._SLOPE_TRIES", 0)


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        yield None
        return
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


def check_in_browser(browser, path):
    if not browser:
        pytest.skip("The report was written, but Chromium is not installed to open it.")
    faults = []
    with browser.new_context(offline=True, viewport=PHONE) as context:
        page = context.new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("requestfailed", faults.append)
        page.goto(Path(path).resolve().as_uri())
        assert faults == []
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        page.evaluate(WITHOUT_APPENDICES)
        for paper in ("A4", "Letter"):
            with PdfDocument(page.pdf(format=paper)) as pdf:
                first, second, third = (pdf[at].get_textpage().get_text_range() for at in range(3))
            assert "The answer" in first
            assert "Limitations" in second
            assert third.startswith("Appendix A")


@pytest.mark.slow
@pytest.mark.parametrize("name", questions())
def test_a_question_goes_from_its_workbook_to_a_brief_of_two_pages(
    command, browser, monkeypatch, request, name
):
    if name != "dolutegravir":  # Plots are slow to draw: none in Word, and few in the appendices.
        request.getfixturevalue("rough_plots")
        monkeypatch.setattr("cepac.report.results.Plots", lambda panels: Plots(panels[:1]))
        monkeypatch.setattr("cepac.report.word._add_plots", lambda *_: None)
    command("init", name, "--excel")
    printed = command("brief", f"my-{name}.xlsx", "-n", 100, "--draws", 3, "--threads", 1)
    assert "Left out" not in printed
    check_in_browser(browser, f"my-{name}-brief/brief.html")


@pytest.mark.slow
def test_many_long_names_and_texts_still_fit(browser, monkeypatch):
    monkeypatch.setattr("cepac.report.word._add_plots", lambda *_: None)  # the page has the same
    long = "Wordswithoutanyspace" * 8
    strategies = {
        f"{long} {at}": {"description": long, "art.monitoring.viral_load_interval_months": at + 3}
        for at in range(7)
    }
    text = dict.fromkeys(("title", "authors", "limitations"), "Many words, and then more. " * 60)
    changes = {
        "strategies": strategies,
        "brief": text,
        "description": long * 4,
        "uncertainty": None,
    }
    money = {"costs.currency": "Malawian kwacha", "costs.exchange_rate": 1750, "country": "malawi"}
    price = {
        "keys": ["costs.viral_load_test"],
        "multiplies": True,
        "distribution": "gamma",
        "sd": 1,
    }
    scenario = cepac.load("national-cohort").replace(changes | money)
    cepac.brief(
        scenario.replace({f"uncertainty.{long}": price}), "long", children=100, draws=3, threads=1
    )
    check_in_browser(browser, "long/brief.html")
