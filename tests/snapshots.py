"""What a release promises, in a form that can be kept: its interface, and its results for a seed.

`scripts/record_release.py` writes these snapshots to `releases/`, and `test_releases.py` holds
every later version to them.
"""

import hashlib
import inspect
import json
import lzma
from functools import cache, partial
from pathlib import Path

import click
import h5py
import numpy as np

import cepac
from cepac.cli import cli
from cepac.scenario.files import bundled_names
from cepac.scenario.sections import declared_keys
from cepac.tables.table import TableKind

RELEASES = Path(__file__).parent / "releases"
COHORTS = ("iedea", "unaids", "lifetime", "exposed")
QUESTIONS = ("first-line", "when-to-start", "cotrimoxazole", "infant-testing", "prevention")
BASES = ("routine-care", "trial-care", "births", "national-births", "national-cohort")
MINISTRY_QUESTIONS = (
    *("adolescent-support", "after-failure", "case-finding", "dolutegravir"),
    *("infant-prophylaxis", "maternal-retesting", "tb-prevention", "viral-load"),
)
SEED = 11


@cache
def released_results(version):
    return json.loads(lzma.decompress((RELEASES / version / "results.json.xz").read_bytes()))


def released_interface(version):
    return json.loads((RELEASES / version / "interface.json").read_text())


def _with_records(scenario):
    return cepac.simulate(scenario, 1500, SEED, records="records.h5", force=True)


def _calibration(**options):
    grid = [
        {"input": "cd4.mean_pct", "lowest": 40, "highest": 46, "step": 1},
        {"input": "mortality.acute_multiplier", "lowest": 3, "highest": 5, "step": 0.5},
    ]
    settings = {"grid": grid, "tolerance": 0.03, "max_rmse": 0.03}
    scenario = cepac.load("unaids").replace({"calibration": settings})
    return cepac.calibrate(scenario, children=500, seed=SEED, **options)


def _sensitivity(vary, **options):
    return cepac.sensitivity("first-line", vary, children=300, seed=SEED, threshold=900, **options)


ANALYSES = {
    **{f"run {name}": partial(_with_records, name) for name in (*COHORTS, *QUESTIONS)},
    **{f"solve {name}": partial(cepac.solve, name) for name in ("iedea", "unaids")},
    **{f"compare {name}": partial(cepac.compare, name, 600, SEED) for name in QUESTIONS},
    **{f"run {name}": partial(cepac.simulate, f"{name}@1.1", 600, SEED) for name in BASES},
    **{
        f"compare {name}": partial(cepac.compare, f"{name}@1.1", 300, SEED)
        for name in MINISTRY_QUESTIONS
    },
    "validate": partial(cepac.validate, children=500, seed=SEED),
    "calibrate": _calibration,
    "one-way": partial(_sensitivity, ["late-failure", "care-costs", "discount-rate"]),
    "two-way": partial(_sensitivity, ["loss-to-follow-up", "care-costs"], two_way=True, steps=2),
    "psa": lambda: cepac.psa("first-line", 6, sets=_calibration(), children=200, seed=SEED),
    "hsv2-therapy": lambda: cepac.adult.hsv2_therapy(draws=40, seed=SEED),
    "art-scale-up": lambda: cepac.adult.art_scale_up(individuals=500, seed=SEED),
    "rwanda-continuum": lambda: cepac.adult.rwanda_continuum(draws=60, seed=SEED),
    "zimbabwe-ncd": lambda: cepac.adult.zimbabwe_ncd(people_per_agent=9000, seed=SEED),
}


def digest(values):
    """Text and whole numbers as a hash. Other numbers as sums, which allow for rounding."""
    values = np.asarray(values)
    if values.dtype.kind != "f":
        return hashlib.sha256(json.dumps(values.tolist()).encode()).hexdigest()[:16]
    flat = values.ravel()
    finite = np.isfinite(flat)
    weights = 1 + np.arange(len(flat)) * 0.6180339887498949 % 1  # so that the order counts
    sums = [weights[~finite].sum(), np.abs(flat[finite]).sum(), (flat * weights)[finite].sum()]
    return [len(flat), *map(float, sums)]


def results_of(result):
    result.save("snapshot.h5", force=True)
    return digests_in("snapshot.h5")


def digests_in(result_file, groups=("",)):
    """Of each column, count and record in these groups of the file, with its unit."""
    found = {}

    def add(path):
        if "/" in path and path.startswith(groups) and isinstance(item := file[path], h5py.Dataset):
            values = item.asstr()[()] if item.dtype.kind == "O" else item[()]
            found[path] = {"unit": item.attrs["unit"], "values": digest(values)}

    with h5py.File(result_file) as file:
        file.visit(add)
    return found


def cohort_of(scenario_toml):
    """The counts, records and headline outcomes of a scenario that is given as text."""
    Path("scenario.toml").write_text(scenario_toml, encoding="utf-8")
    _with_records("scenario.toml")
    return digests_in("records.h5", ("counts/", "records/", "tables/summary/", "tables/costs/"))


def trace_of(name, child):
    months = cepac.trace(name, child, SEED).reset_index()
    return {column: {"unit": "", "values": digest(months[column])} for column in months}


def _parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def python_interface():
    """Each public name. A function or a method has its parameters, and a class its parents."""
    found = {}
    for module in (cepac, cepac.adult):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = _parameters(item) if inspect.isfunction(item) else []
            if inspect.isclass(item) and not issubclass(item, Exception):
                found |= _members(path, item)
    return found | _members("cepac.adult.load()", type(cepac.adult.load("hsv2-therapy")))


def _members(path, cls):
    members = {
        f"{path}.{name}": _parameters(member) if inspect.isfunction(member) else []
        for name, member in inspect.getmembers(cls)
        if not name.startswith("_") or name == "__getitem__"
    }
    parents = (parent.__name__ for parent in cls.__mro__[1:])
    return members | {f"{path} is a {name}": [] for name in parents if name in cepac.__all__}


def command_interface(command=cli, path="cepac"):
    """Each command, flag and argument, with its default."""
    found = {path: None}
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    for parameter in command.params:
        default = parameter.default if type(parameter.default) in (int, float, str) else None
        if parameter in arguments:
            found[f"{path} argument {arguments.index(parameter) + 1}"] = default
        else:
            found |= {f"{path} {flag}": default for flag in parameter.opts}
    for name, inner in getattr(command, "commands", {}).items():
        found |= command_interface(inner, f"{path} {name}")
    return found


def scenario_interface():
    """Each model's keys, and the columns that its tables take."""
    found = [f"bundled {name}" for name in bundled_names()]
    for model in ("unaids", "hsv2-therapy", "art-scale-up", "rwanda-continuum", "zimbabwe-ncd"):
        schema = type(cepac.adult.load(model).values)
        name = cepac.adult.load(model).model
        for key, field in declared_keys(schema):
            found.append(f"{name} {'.'.join(key)}")
            if isinstance(field.reader, TableKind):
                columns = field.reader.layout.columns
                found += [f"{name} {'.'.join(key)}: {column}" for column in columns]
    return found
