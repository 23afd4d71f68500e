"""Following and cancelling an analysis."""

from itertools import groupby

import pytest

import cepac

ANALYSES = {
    "simulate": lambda run: cepac.simulate("iedea", 500, run=run),
    "compare": lambda run: cepac.compare("when-to-start", 200, run=run),
    "psa": lambda run: cepac.psa("first-line", 3, children=20, run=run),
    "rerun": lambda run: cepac.rerun(cepac.simulate("iedea", 500), run=run),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_a_listener_hears_each_stage_from_nothing_to_its_total(name):
    reports = []
    ANALYSES[name](cepac.Run(listener=reports.append))
    assert reports
    for (total, _), stage in groupby(reports, lambda report: (report.total, report.unit)):
        first, *_, last = stage
        assert (first.done, last.done, last.is_last) == (0, total, True)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_does_no_more_once_it_is_cancelled(name, threads):
    reports = []

    def cancel_when_begun(report):
        reports.append(report)
        if report.done:
            run.cancel()

    run = cepac.Run(threads, listener=cancel_when_begun)
    with pytest.raises(cepac.CancelledError):
        ANALYSES[name](run)
    assert len({report.done for report in reports}) == 2
    assert reports[-1].done < reports[-1].total


def test_progress_is_a_bar_on_standard_error(capsys):
    cepac.simulate("iedea", 500, progress=True)
    assert "/500 [" in capsys.readouterr().err


def test_a_setting_beside_a_run_is_refused():
    with pytest.raises(cepac.InputError, match="to the Run"):
        cepac.simulate("iedea", 10, threads=1, run=cepac.Run())
