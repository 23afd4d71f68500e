"""The layout of the package: who may import whom, and whose names are private."""

import ast
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import cepac

ROOT = Path(cepac.__file__).parent
LAYERS = [
    *("tables", "patients", "scenario", "engine", "outcomes", "storage", "results", "analysis"),
    *("fitting", "spectrum", "adult", "report", "cli"),
]
TREES = {
    ".".join(("cepac", *path.relative_to(ROOT).with_suffix("").parts)): ast.parse(
        path.read_text("utf-8")
    )
    for path in ROOT.rglob("*.py")
    if "inputs" not in path.relative_to(ROOT).parts[:1]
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


def test_every_package_is_a_layer():
    assert {package_of(module) for module in TREES if module.count(".") > 1} == set(LAYERS)


def test_a_package_imports_only_from_those_before_it():
    for module, tree in TREES.items():
        if (package := package_of(module)) in LAYERS:
            later = {f"cepac.{name}" for name in LAYERS[LAYERS.index(package) + 1 :]}
            imported = {".".join(name.split(".")[:2]) for name, _ in imports_of(ast.walk(tree))}
            assert not imported & later, module


def test_no_modules_import_each_other_in_a_circle():
    """Those that are only for type checking count too."""
    graph = {
        module: {name for name, _ in imports_of(ast.walk(tree))} for module, tree in TREES.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) >= len(TREES)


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
