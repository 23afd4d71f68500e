import pytest
from click.testing import CliRunner
from hypothesis import settings
from matplotlib.figure import Figure

from cepac.cli import cli

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def rough_plots(monkeypatch):
    """Plots keep their size but their margins are not fitted, which takes half of their time."""
    monkeypatch.setattr("cepac.report.plots.Figure", lambda inches, layout: Figure(inches))


@pytest.fixture
def command():
    """Runs `cepac ...` and checks its exit code."""

    def run(*arguments, code=0):
        done = CliRunner().invoke(cli, [str(a) for a in arguments], catch_exceptions=False)
        assert done.exit_code == code, done.output
        return done.stdout if code == 0 else done.stderr

    return run
