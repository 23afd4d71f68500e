"""Files of every released format must open whole. Those in `formats/` are never rewritten."""

import tarfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from corrections import is_corrected
from snapshots import RELEASES

import cepac
from cepac.results.base import contents_of
from cepac.scenario_io.loading import load_any
from cepac.storage.hdf5 import FORMAT_VERSION

FORMATS = Path(__file__).parent / "formats"


def _kept_results():
    for archive in sorted(FORMATS.glob("*/results.tar.xz")):
        with tarfile.open(archive) as results:
            for name in results.getnames():
                yield pytest.param(archive, name, id=f"{archive.parent.name}-{name}")


def test_every_version_has_its_files():
    # A release that is not listed here is taken to write today's format.
    written_by = {"1.0.0": 1, "1.1.0": 1}
    released = max(written_by.get(folder.name, FORMAT_VERSION) for folder in RELEASES.iterdir())
    for version in range(1, released + 1):
        assert (FORMATS / str(version) / "results.tar.xz").is_file()


@pytest.mark.parametrize("name", ["scenario.toml", "scenario.xlsx"])
def test_a_scenario_of_format_1_keeps_its_meaning(name):
    scenario = cepac.load(FORMATS / "1" / name)
    # A month has TB, which half survive, or else a 1% risk of chronic death.
    by_hand = (0.02 * 0.5 + 0.98 * 0.99) ** 12 * (0.04 * 0.5 + 0.96 * 0.99) ** 12
    assert cepac.solve(scenario).survival[24] == pytest.approx(by_hand)
    assert cepac.solve(scenario.strategy("no-tb")).survival[24] == pytest.approx(0.99**24)


@pytest.mark.slow
@pytest.mark.parametrize("archive", sorted(FORMATS.glob("*/scenarios.tar.xz")))
def test_each_kept_scenario_has_the_inputs_that_its_release_read(archive):
    for path, folder in ((archive, "scenarios"), (archive.with_name("results.tar.xz"), "results")):
        with tarfile.open(path) as files:
            files.extractall(folder, filter="data")
    listed = {path.name: _listed(load_any(path).inputs) for path in Path("scenarios").iterdir()}
    used = set()
    for path in Path("results").iterdir():
        result = cepac.read_result(path)
        name, inputs = contents_of(result).scenario_name, result.tables["inputs"]
        # To keep the files small, their commands cut follow-up short.
        assert _listed(inputs[inputs["key"] != "cohort.follow_up_months"]) <= listed[name], path
        used.add(name)
    assert used == listed.keys()


def _listed(inputs):
    return set(inputs[["strategy", "key", "value"]].astype(str).itertuples(index=False))


@pytest.mark.slow
@pytest.mark.parametrize(("archive", "name"), list(_kept_results()))
def test_a_kept_result_opens_whole_and_runs_again(rough_plots, archive, name):
    with tarfile.open(archive) as results:
        Path(name).write_bytes(results.extractfile(name).read())
    result = cepac.read_result(name)
    tables = result.tables
    with h5py.File(name) as file:
        for table, columns in file["tables"].items():
            for column in columns.values():
                stored = column.asstr()[:] if column.dtype.kind == "O" else column[:]
                np.testing.assert_array_equal(tables[table][column.attrs["name"]], stored)
        if "records" in file:
            assert result.records().shape == (result.settings["children"], len(file["records"]))
    cepac.write_report(result, "page.html")
    assert "Inputs and sources" in Path("page.html").read_text(encoding="utf-8")
    again, version = cepac.rerun(result).tables, contents_of(result).version
    # The list of inputs names the files that they were read from.
    for table in tables.keys() - {"inputs"}:
        assert set(tables[table]) <= set(again[table]), table
        columns = [
            column
            for column in tables[table]
            if not is_corrected(version, result.kind, f"tables/{table}/{column}")
        ]
        if columns:
            pd.testing.assert_frame_equal(
                again[table][columns], tables[table][columns], rtol=1e-7, atol=1e-9, obj=table
            )
