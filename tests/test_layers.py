import re
from pathlib import Path

import cepac

LAYERS = ["scenario", "results", "engine", "fitting", "economics", "adult", "report", "cli"]


def test_a_package_imports_only_from_those_before_it():
    root = Path(cepac.__file__).parent
    for path in root.glob("*/**/*.py"):
        package = path.relative_to(root).parts[0]
        if package in LAYERS:
            imported = set(re.findall(r"(?:from|import) cepac\.(\w+)", path.read_text()))
            assert not imported & set(LAYERS[LAYERS.index(package) + 1 :]), path
