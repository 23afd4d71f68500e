"""Prints the lowest version that pyproject.toml allows of each thing that cepac needs."""

import re
import sys
import tomllib
from pathlib import Path

settings = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
for requirement in (
    *settings["build-system"]["requires"],
    *settings["project"]["dependencies"],
    *settings["project"]["optional-dependencies"]["cluster"],
):
    bounded = re.fullmatch(r"([\w.\[\]-]+)[^;]*?>=\s*([\w.]+)[^;]*(;.*)?", requirement)
    if not bounded:
        sys.exit(f"pyproject.toml: give {requirement} a lowest version, with >=.")
    print(f"{bounded[1]}=={bounded[2]}{bounded[3] or ''}")
