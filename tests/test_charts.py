"""A chart is plain data, from which matplotlib and a spreadsheet draw the same figures."""

import json
import math
import subprocess
import sys
import tarfile
from dataclasses import asdict, replace
from pathlib import Path

import openpyxl
import pytest
from test_projection import changed

import cepac
from cepac._kinds import KINDS
from cepac.messages import Alert, Message
from cepac.report import plots
from cepac.report.charts import CHARTS_BY_KIND, charts_of
from cepac.report.charts.description import Axis, Chart, Reference, Series
from cepac.report.native_charts import data_rows, for_spreadsheet, native_charts
from cepac.results.base import contents_of

NAN = math.nan


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Released result files, by name."""
    folder = tmp_path_factory.mktemp("stored")
    for path in (Path(__file__).parent / "formats").glob("1*/results.tar.xz"):
        with tarfile.open(path) as archive:
            for member in archive:
                (folder / member.name).write_bytes(archive.extractfile(member).read())
    return {path.stem: path for path in folder.iterdir()}


def cells(chart):
    """The x and y of each row of the chart's data, with None for an empty cell."""
    rows = data_rows(for_spreadsheet([chart]))
    return [tuple(None if cell != cell else cell for cell in row[2:]) for row in rows]


@pytest.mark.slow
def test_every_kind_of_result_has_charts_that_are_plain_data(stored):
    names = "exact comparison question.budget validation calibration sensitivity psa rwanda.psa"
    names += " scale-up.sensitivity hsv2-therapy art-scale-up rwanda-continuum zimbabwe-ncd"
    results = {r.kind: r for r in (cepac.read_result(stored[name]) for name in names.split())}
    short, ranges = changed(end_year=2026), {"costs.visit": {"lowest": 1, "highest": 20}}
    projections = cepac.project(short, 500), cepac.psa(short, 2, children=500)
    results |= {r.kind: r for r in (*projections, cepac.sensitivity(short, ranges, children=500))}
    assert results.keys() == CHARTS_BY_KIND.keys() == KINDS.keys()
    for result in results.values():
        charts = charts_of(result)
        as_json = json.loads(json.dumps(list(map(asdict, charts))))
        assert all(len(s["x"]) == len(s["y"]) for chart in as_json for s in chart["series"])
        assert list(native_charts(for_spreadsheet(charts)))


@pytest.mark.slow
def test_an_export_has_charts_and_imports_no_matplotlib(stored):
    code = "import sys, cepac; cepac.export(*sys.argv[1:]); assert 'matplotlib' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, stored["question.psa"], "r.xlsx"], check=True)
    assert len(openpyxl.load_workbook("r.xlsx")["charts"]._charts) == 4


def test_an_alert_marks_a_poor_fit_whatever_its_words(stored):
    contents = contents_of(cepac.read_result(stored["own.calibration"]))

    def title(note):
        return charts_of(cepac.Calibration(replace(contents, notes=(note,))))[0].title

    assert title(Alert("message.verbatim", text="Mauvais ajustement")).startswith("POOR FIT")
    assert title(Message("message.verbatim", text="POOR FIT")) == "Observed against fitted"


def test_both_renderers_draw_a_line_its_band_and_a_reference():
    line = Series("line", [0, 2], [5, 7], "_a", y_limits=([4, 6], [6, 8]))
    chart = Chart("t", Axis(), Axis(), [line], [Reference("x", 1, "limit")])
    (axes,) = plots.draw([chart]).axes
    assert axes.lines[0].get_xydata().tolist() == [[0, 5], [2, 7]]
    corners = set(map(tuple, axes.collections[0].get_paths()[0].vertices))
    assert corners == {(0, 4), (2, 6), (0, 6), (2, 8)}
    assert [text.get_text() for text in axes.get_legend().texts] == ["_a", "limit"]
    gap = None, None
    assert cells(chart) == [
        (0, 5),
        (2, 7),
        (0, 4),
        (2, 6),
        gap,
        (0, 6),
        (2, 8),
        gap,
        (1, 4),
        (1, 8),
    ]


def test_whiskers_stand_on_their_own_bars():
    bars = [Series("bars", [2027], [y], y_limits=([y - 1], [y + 1])) for y in (3, 9)]
    chart = Chart("t", Axis(scale="year"), Axis(), bars)
    (axes,) = plots.draw([chart]).axes
    for bar, whisker, y in zip(axes.patches, axes.collections, (3, 9), strict=True):
        middle = bar.get_center()[0]
        assert whisker.get_segments()[0].ravel() == pytest.approx([middle, y - 1, middle, y + 1])
    (native,) = native_charts(for_spreadsheet([chart]))
    assert native.series[1].errBars.plus.numRef.f == "chart_data!$E$3:$E$3"
    assert cells(chart) == [("2027", 3, 1), ("2027", 9, 1)]


def test_a_bar_with_no_figure_is_an_empty_cell_and_its_category_says_so():
    bars = Series("bars", [NAN, 4], labels=["at 1: saves money", "2"])
    chart = Chart("t", Axis(), Axis(categories=["price", "loss"]), [bars], baseline=3)
    assert cells(chart) == [("price (none)", None), ("loss (2)", 4)]


def test_a_spreadsheet_says_which_series_it_leaves_out_and_keeps_the_origin():
    points = [Series("points", n, n, f"s{n}", n) for n in range(20)]
    plane = Chart("Plane", Axis(), Axis(), [*points, Series("crosses", 0, 0, "origin")])
    (chart,) = for_spreadsheet([plane])
    assert chart.title == "Plane: the first 12 of 21 series"
    assert [series.name for series in chart.series[-2:]] == ["s11", "origin"]
