"""Finding and parsing scenario files, and following `extends`."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cepac import limits
from cepac._editions import (
    EDITIONS,
    FIRST,
    NEWEST,
    UNCHANGING,
    archived_bytes,
    archived_files,
    folder_of,
    implied_edition,
)
from cepac.messages import InputError, Place, suggest
from cepac.messages.catalogue import Form
from cepac.tables.cells import shown
from cepac.tables.sheets import WORKBOOK_SUFFIXES, locate, read_text

FORMAT_VERSION = 2
MODEL, EDITION = "model", "edition"
FILE_NAME = "scenario.toml"
# Gives a workbook's form, and each input's keys and values with the cell that they come from.
WorkbookReader = Callable[[Path], tuple[Form, list[tuple[dict[str, Any], Place]]]]
_FROM_WORD_PROCESSORS = re.compile("[\xa0\u2000-\u200b\u202f\u2013\u2212\u2018-\u201f«»]")


@dataclass(frozen=True)
class Layer:
    """One parsed file or one row of a workbook, without the keys that say how to read it."""

    content: dict[str, Any]
    folder: Path
    origin: Place


@dataclass(frozen=True)
class ScenarioFile:
    """A file's layers, with the model that it names and the scenario that it extends, if any."""

    origin: Place
    layers: list[Layer]
    model: Any
    extends: Any
    edition: str  # of a bare name in `extends`. Without that key, of the whole scenario.
    stated_edition: Any
    version: int
    bundled_name: str = ""
    form: Form = "toml"

    @classmethod
    def of(
        cls, origin: Place, layers: list[Layer], path: Path | None = None, form: Form = "toml"
    ) -> "ScenarioFile":
        def taken(key: str) -> Any:
            return next((one.content.pop(key) for one in layers if key in one.content), None)

        name, bundled_edition = _bundled_at(path) if path else ("", "")
        version, stated = taken("format") or 1, taken(EDITION)
        edition = bundled_edition or implied_edition(version)
        if stated is not None:
            edition = checked_edition(stated, origin.at(key=EDITION))
        model, extends = taken(MODEL), taken("extends")
        return cls(origin, layers, model, extends, edition, stated, version, name, form)


def checked_edition(edition: Any, place: Place) -> str:
    if str(edition) not in EDITIONS:
        raise InputError(
            f"{place}: there is no edition {shown(edition)}. Give {' or '.join(EDITIONS)}, or "
            "upgrade cepac for a later one."
        )
    return str(edition)


def bundled_names(edition: str = NEWEST) -> list[str]:
    folder = folder_of(edition)
    paths = folder.glob(f"*/{FILE_NAME}") if edition == NEWEST else archived_files(folder)
    return sorted({*UNCHANGING, *(path.parent.name for path in paths if path.name == FILE_NAME)})


def bundled_path(name: str, edition: str = NEWEST) -> Path:
    return folder_of(NEWEST if name in UNCHANGING else edition) / name / FILE_NAME


def _bundled_at(path: Path) -> tuple[str, str]:
    """The name and edition of the bundled scenario at this path. Both are empty for a user's."""
    for edition in EDITIONS:
        if path == folder_of(edition) / (name := path.parent.name) / FILE_NAME:
            return name, FIRST if name in UNCHANGING else edition
    return "", ""


def stem_of(reference: str) -> str:
    """A scenario's name without folder, suffix or edition, to name a new file after."""
    name, _, edition = reference.rpartition("@")
    return Path(name if edition in EDITIONS else reference).resolve().stem


def read_chain(
    reference: str | os.PathLike[str], read_workbook: WorkbookReader | None = None
) -> list[ScenarioFile]:
    """The file that a name or path means and those that it extends, the base first."""
    found: list[ScenarioFile] = []
    chain: list[Path] = []
    path = _find(reference, Path(), NEWEST, Place.of(argument="scenario"))
    while True:
        chain.append(path.resolve())
        bundled_name, _ = _bundled_at(path)
        origin = Place.of(bundled=bundled_name) if bundled_name else Place.of(file=path)
        found.insert(0, _read_file(path, origin, read_workbook))
        if (parent := found[0].extends) is None:
            return found
        if not isinstance(parent, str):
            raise InputError(f"{origin}, extends: {shown(parent)} is no name or path. Give one.")
        path = _find(parent, path.parent, found[0].edition, origin.at(key="extends"))
        if path.resolve() in chain:
            loop = " -> ".join(link.name for link in chain)
            raise InputError(f"{origin}, extends: this is a loop ({loop} -> {path}). Break it.")
        if len(chain) > limits.EXTENDS_DEPTH:
            raise InputError(
                f"{origin}, extends: the chain is over the limit of {limits.EXTENDS_DEPTH} "
                "files. Merge some of them."
            )


def _read_file(path: Path, origin: Place, read_workbook: WorkbookReader | None) -> ScenarioFile:
    if path.suffix.lower() in (".h5", ".hdf5"):
        raise InputError(
            f"{path}: this is a result, not a scenario. `cepac rerun {path}` repeats it, and "
            f"`cepac init {path}` writes its inputs as a scenario."
        )
    if read_workbook and path.suffix.lower() in WORKBOOK_SUFFIXES:
        form, rows = read_workbook(path)
        layers = [Layer(check_format(row, place), path.parent, place) for row, place in rows]
        return ScenarioFile.of(origin, layers, path, form)
    content = parse(read_text(path, limits.SCENARIO_FILE_BYTES), origin)
    return ScenarioFile.of(origin, [Layer(content, path.parent, origin)], path)


def parse(text: str, origin: Place) -> dict[str, Any]:
    """A scenario's TOML, once its format version is known to be readable."""
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{origin}: brackets are nested too deeply. Remove some.") from None
    except ValueError as error:
        fault = str(error).replace("end of document", f"line {len(text.splitlines())}, the last")
        at = re.search(r"line (\d+)", fault)
        line = "".join(text.split("\n")[int(at[1]) - 1 :][:1]) if at else ""
        if odd := _FROM_WORD_PROCESSORS.search(line):
            fault += (
                f". It has a {unicodedata.name(odd[0]).lower()} ({odd[0]}) in column {odd.end()}, "
                "as word processors write: outside text, type the keyboard's plain one"
            )
        raise InputError(
            f"{origin}: this is not valid TOML, or it is cut short: {fault}. Correct that line. "
            'Text and percentages need plain quotation marks, as in "7.8%", and paths take / '
            "rather than \\."
        ) from None
    return check_format(content, origin)


def check_format(content: dict[str, Any], origin: Place) -> dict[str, Any]:
    version = content.get("format", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        newer = isinstance(version, int) and version > FORMAT_VERSION
        remedy = "Upgrade cepac." if newer else f"Write format = {FORMAT_VERSION}."
        raise InputError(
            f"{origin}, format: this cepac reads formats up to {FORMAT_VERSION}, not "
            f"{shown(version)}. {remedy}"
        )
    return content


def _find(reference: str | os.PathLike[str], folder: Path, edition: str, place: Place) -> Path:
    """The file that a path or a bundled name means. `edition` is that of a bare name."""
    if not isinstance(reference, str | os.PathLike):
        raise InputError(f"{shown(reference)} is not a scenario. Give a bundled name or a path.")
    text = os.fspath(reference)
    path = locate(text, folder)
    # os.path, since Path's own tests raise on a name that is too long.
    path = path / FILE_NAME if os.path.isdir(path) else path  # noqa: PTH112
    is_file = os.path.isfile(path) or bool(archived_bytes(path))  # noqa: PTH113
    name, edition = text.rsplit("@", 1) if "@" in text else (text, edition)
    if isinstance(reference, str) and edition in EDITIONS and name in bundled_names(edition):
        bundled = folder_of(NEWEST)
        if (
            is_file
            and folder.parent != bundled
            and path.resolve().parent.parent != bundled.resolve()
        ):
            raise InputError(
                f"{place}: '{text}' is both a bundled scenario and {path}. "
                f"Write ./{text} for your own, or rename yours to use the bundled one."
            )
        return bundled_path(name, edition)
    if is_file:
        return path
    if isinstance(reference, str) and name in bundled_names():
        checked_edition(edition, place.at(scenario=text))
        raise InputError(f"{place}: edition {edition} has no '{name}'. Write {name}@{NEWEST}.")
    raise InputError(
        f"{place}: '{text}' is neither a bundled scenario, nor a file, nor a "
        f"folder with a {FILE_NAME}. {suggest(name, bundled_names())}"
    )
