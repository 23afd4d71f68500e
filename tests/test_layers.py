"""The layout of the package: who may import whom, and whose names are private."""

import ast
import re
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import cepac
from cepac import _kinds

ROOT = Path(cepac.__file__).parent
LAYERS = [
    *("messages", "tables", "patients", "scenario", "engine", "outcomes", "storage", "workbook"),
    *("scenario_io", "evaluate", "results", "analysis", "fitting", "spectrum", "adult", "report"),
    "cli",
]
# The register of kinds names the code of each, wherever it is. The entry point starts the command.
ABOVE_ALL = ("cepac._kinds", "cepac.__main__")
TREES = {
    ".".join(("cepac", *path.relative_to(ROOT).with_suffix("").parts)): ast.parse(
        path.read_text("utf-8")
    )
    for path in ROOT.rglob("*.py")
    if "inputs" not in path.relative_to(ROOT).parts[:1]
}
HOME_OF_PUBLIC_NAME = {
    name: getattr(getattr(cepac, name), "__module__", f"cepac.{name}") for name in cepac.__all__
}


def package_of(module):
    return module.split(".")[1]


def imports_of(nodes):
    """The modules of cepac that these statements name, each with the name taken from it."""
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("cepac"):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield (inner, "") if inner in TREES else (node.module, alias.name)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names if alias.name.startswith("cepac."))


def packages_used(tree):
    """By a statement, by a string that starts with a module's name, or as `cepac.simulate`."""
    modules = []
    for module, name in imports_of(ast.walk(tree)):
        is_top = module == "cepac"
        modules.append(HOME_OF_PUBLIC_NAME.get(name, f"cepac.{name}") if is_top else module)
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and re.fullmatch(r"cepac\.[\w.:]+", str(node.value)):
            modules.append(node.value.partition(":")[0])
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "cepac":
            modules.append(HOME_OF_PUBLIC_NAME.get(node.attr, f"cepac.{node.attr}"))
    return {package_of(module) for module in modules if module}


def test_every_package_is_a_layer():
    assert {package_of(module) for module in TREES if module.count(".") > 1} == set(LAYERS)


def test_a_package_imports_only_from_those_before_it():
    """The modules outside any package may use only the first."""
    for module, tree in TREES.items():
        if module not in ABOVE_ALL:
            position = LAYERS.index(package) if (package := package_of(module)) in LAYERS else 0
            assert not packages_used(tree) & set(LAYERS[position + 1 :]), module


@pytest.mark.parametrize(
    "code",
    [
        "from cepac.report.plots import plot",
        "from cepac import report",
        "from cepac import plot",
        "import cepac.report.plots",
        "cepac.plot(result)",
        "resolve_name('cepac.report.plots:plot')",
        "import_module(f'cepac.report.{name}')",
    ],
)
def test_each_way_to_import_is_seen(code):
    assert packages_used(ast.parse(code)) == {"report"}


def test_only_the_register_of_kinds_imports_by_name():
    """A name that is put together as the code runs would pass the test above."""
    by_name = {"resolve_name", "import_module", "__import__"}
    for module, tree in TREES.items():
        names = {
            getattr(node, "id", None) or getattr(node, "attr", None) for node in ast.walk(tree)
        }
        assert module == "cepac._kinds" or not names & by_name, module


def test_the_register_names_only_code_that_exists():
    assert all(callable(_kinds.analysis_function(kind)) for kind in _kinds.KINDS)
    assert [_kinds.inputs_class(model).model for model in _kinds.MODELS] == list(_kinds.MODELS)


def test_no_modules_import_each_other_in_a_circle():
    """Those that are only for type checking count too."""
    graph = {
        module: {name for name, _ in imports_of(ast.walk(tree))} - {module}
        for module, tree in TREES.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) >= len(TREES)


@pytest.mark.slow
def test_no_package_reaches_into_anothers_private_names():
    defined = {}
    for module, tree in TREES.items():
        own = defined.setdefault(package_of(module), set())
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                own.add(node.name)
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                own.add(getattr(node, "attr", None) or getattr(node, "id", None))
    private = {name for own in defined.values() for name in own if name and name[0] == "_"}
    for module, tree in TREES.items():
        used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        imported = imports_of(ast.walk(tree))
        own = (f"cepac.{package_of(module)}", "cepac")  # modules such as cepac._kernel are shared
        used |= {name for source, name in imported if source not in own}
        foreign = (used & private) - defined[package_of(module)]
        assert {name for name in foreign if not name.startswith("__")} == set(), module


def test_every_package_goes_into_the_wheel():
    settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    packages = {module.rpartition(".")[0] for module in TREES}
    assert packages - set(settings["tool"]["setuptools"]["packages"]) == set()
