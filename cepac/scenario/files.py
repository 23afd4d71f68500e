"""Finding and parsing scenario files, and following `extends`."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from cepac import limits
from cepac._editions import (
    BUNDLED,
    EDITIONS,
    FIRST,
    NEWEST,
    UNCHANGING,
    archived_bytes,
    archived_files,
    folder_of,
    implied_edition,
)
from cepac._kinds import PEDIATRIC, model_of_bundled
from cepac.messages import InputError, Message, Place, placed, suggest
from cepac.tables.cells import shown
from cepac.tables.sheets import WORKBOOK_SUFFIXES, locate, read_text

FORMAT_VERSION = 2
MODEL, EDITION = "model", "edition"
FILE_NAME = "scenario.toml"
WorkbookReader = Callable[[Path], "ScenarioFile"]
_FROM_WORD_PROCESSORS = re.compile("[\xa0\u2000-\u200b\u202f\u2013\u2212\u2018-\u201f«»]")


@dataclass(frozen=True)
class Layer:
    """One parsed file or one row of a workbook, without the keys that say how to read it."""

    content: dict[str, Any]
    folder: Path
    origin: Place


@dataclass(frozen=True)
class ListedStrategy:
    """A row of a guided workbook's list of strategies. A spare row has no name."""

    name: str
    description: str
    place: Place


@dataclass(frozen=True)
class ScenarioFile:
    """A file's layers, with the model that it names and the scenario that it extends, if any."""

    origin: Place
    layers: list[Layer]
    model: Any
    model_place: Place
    extends: Any
    extends_place: Place
    edition: str  # of a bare name in `extends`. Without that key, of the whole scenario.
    stated_edition: Any
    format_version: int
    format_place: Place
    bundled_name: str = ""
    faults: tuple[Message, ...] = ()  # of a workbook's rows, which the layers leave out
    cells: Mapping[str, Place] = field(default_factory=dict)  # of a guided workbook, by key
    messages: tuple[Message, ...] = ()  # cautions and notes on how a workbook was read
    # Of a workbook that was written with a row for each input and strategy that it inherits.
    listed_strategies: tuple[ListedStrategy, ...] = ()

    @classmethod
    def of(cls, origin: Place, layers: list[Layer], path: Path | None = None) -> "ScenarioFile":
        """The file of these layers, from which it takes the keys that say how to read it."""

        def pop(key: str) -> tuple[Any, Place]:
            layer = next((layer for layer in layers if key in layer.content), None)
            value = layer.content.pop(key) if layer else None
            return value, (layer.origin if layer else origin).at(key=key)

        name, bundled_edition = _bundled_at(path) if path else ("", "")
        version, format_place = pop("format")
        version = _checked_format(version, format_place)
        stated, place = pop(EDITION)
        edition = bundled_edition or implied_edition(version)
        if stated is not None:
            edition = checked_edition(stated, place)
        model, base = pop(MODEL), pop("extends")
        return cls(origin, layers, *model, *base, edition, stated, version, format_place, name)

    def edition_notes(self, edition: str) -> tuple[Message, ...]:
        """A note on how to move on, if format 1 keeps a bare name in `extends` at this edition."""
        name, place = self.extends, Place(form=self.origin.form)
        names_edition = self.format_version > 1 or self.stated_edition
        if names_edition or name not in names_with_editions(edition):
            return ()
        places = {"file": self.origin, "format": self.format_place, "extends": self.extends_place}
        return (Message("checks.old-edition", place, name=name, old=edition, new=NEWEST, **places),)


def _checked_format(version: Any, place: Place) -> int:
    if version is not None and version not in range(1, FORMAT_VERSION + 1):
        is_newer = isinstance(version, int) and version > FORMAT_VERSION
        code = "scenario.newer-format" if is_newer else "scenario.unknown-format"
        raise InputError.coded(code, place, text=shown(version), newest=FORMAT_VERSION)
    return version or 1


def checked_edition(edition: Any, place: Place) -> str:
    if str(edition) not in EDITIONS:
        parts = re.fullmatch(r"(\d+)\.(\d+)", str(edition))
        is_later = parts and [*map(int, parts.groups())] > [*map(int, NEWEST.split("."))]
        code = "scenario.later-edition" if is_later else "scenario.no-edition"
        raise InputError.coded(code, place, text=shown(edition), editions=EDITIONS)
    return str(edition)


def bundled_names(edition: str = NEWEST) -> list[str]:
    return sorted({*UNCHANGING, *names_with_editions(edition)})


def names_with_editions(edition: str) -> set[str]:
    """The bundled scenarios of an edition whose inputs may differ in another."""
    folder = folder_of(edition)
    paths = folder.glob(f"*/{FILE_NAME}") if edition == NEWEST else archived_files(folder)
    return {path.parent.name for path in paths if path.name == FILE_NAME} - {*UNCHANGING}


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
    chain: list[ScenarioFile] = []
    visited: list[Path] = []
    path = _find(reference, Path(), NEWEST, Place.of(argument="scenario"))
    while True:
        visited.append(path.resolve())
        chain.insert(0, file := _read_file(path, read_workbook))
        base, place = file.extends, file.extends_place
        if base is None:
            return chain
        if not isinstance(base, str):
            raise InputError.coded("scenario.not-a-base", place, text=shown(base))
        path = _find(base, path.parent, file.edition, place)
        if path.resolve() in visited:
            loop = " -> ".join([*(link.name for link in visited), str(path)])
            raise InputError.coded("scenario.extends-loop", place, loop=loop)
        if len(visited) > limits.EXTENDS_DEPTH:
            raise InputError.coded("scenario.extends-too-deep", place, limit=limits.EXTENDS_DEPTH)


def _read_file(path: Path, read_workbook: WorkbookReader | None) -> ScenarioFile:
    bundled_name, _ = _bundled_at(path)
    origin = Place.of(bundled=bundled_name) if bundled_name else Place.of(file=path)
    if path.suffix.lower() in (".h5", ".hdf5"):
        raise InputError.coded("scenario.is-a-result", origin, path=path)
    if read_workbook and path.suffix.lower() in WORKBOOK_SUFFIXES:
        return read_workbook(path)
    content = parse(read_text(path, limits.SCENARIO_FILE_BYTES), origin)
    return ScenarioFile.of(origin, [Layer(content, path.parent, origin)], path)


def parse(text: str, origin: Place) -> dict[str, Any]:
    """Parse TOML. A fault names any character of a word processor's on its line."""
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError.coded("scenario.nested-too-deeply", origin) from None
    except ValueError as error:
        # tomllib gives the line only within its English text.
        last_line = f"line {len(text.splitlines())}, the last"
        reason: str | Message = str(error).replace("end of document", last_line)
        number = re.search(r"line (\d+)", str(reason))
        line = "".join(text.split("\n")[int(number[1]) - 1 :][:1]) if number else ""
        if odd := _FROM_WORD_PROCESSORS.search(line):
            name, column = unicodedata.name(odd[0]).lower(), odd.end()
            reason = Message(
                "scenario.odd-character", reason=reason, name=name, sign=odd[0], column=column
            )
        elif re.search(r'"[^"]*\\', line):
            reason = Message("scenario.backslash", reason=reason)
        raise InputError.coded("scenario.invalid-toml", origin, reason=reason) from None


def _find(reference: str | os.PathLike[str], folder: Path, edition: str, place: Place) -> Path:
    """The file that a path or a bundled name means. `edition` is that of a bare name."""
    if not isinstance(reference, str | os.PathLike):
        raise InputError.coded("scenario.not-a-scenario", text=shown(reference))
    text = os.fspath(reference)
    with placed(place):
        path = locate(text, folder)
    # os.path, since Path's own tests raise on a name that is too long.
    path = path / FILE_NAME if os.path.isdir(path) else path  # noqa: PTH112
    is_file = os.path.isfile(path) or bool(archived_bytes(path))  # noqa: PTH113
    name, edition = text.rsplit("@", 1) if "@" in text else (text, edition)
    if isinstance(reference, str) and edition in EDITIONS and name in bundled_names(edition):
        is_users = is_file and path.resolve().parent.parent != BUNDLED.resolve()
        if is_users and folder.parent != BUNDLED:
            raise InputError.coded("scenario.ambiguous-name", place, name=text, path=path)
        return bundled_path(name, edition)
    if is_file:
        return path
    if isinstance(reference, str) and name in bundled_names():
        checked_edition(edition, place.at(scenario=text))
        code = "scenario.not-in-edition"
        raise InputError.coded(code, place, name=name, edition=edition, newest=NEWEST)
    suffix = text.removeprefix(name) if edition in EDITIONS else ""  # such as @1.1
    remedy = suggest(name + suffix, [bundled + suffix for bundled in bundled_names()])
    raise InputError.coded("scenario.not-found", place, name=text, remedy=remedy)


_BASE = "routine-care"
_QUESTIONS, _BASES = "Questions of today, for `cepac compare`", "Bases to extend"
_EARLIER, _ADULTS = "Earlier papers and examples", "Adult models, for `cepac adult`"


def catalogue() -> dict[str, dict[str, str]]:
    """The description of each bundled scenario, by heading and name. No table is read."""
    groups: dict[str, dict[str, str]] = {k: {} for k in (_QUESTIONS, _BASES, _EARLIER, _ADULTS)}
    for name in bundled_names():
        chain = read_chain(bundled_path(name))
        content = chain[-1].layers[0].content
        if model_of_bundled(name) != PEDIATRIC:
            heading = _ADULTS
        elif chain[0].bundled_name != _BASE:
            heading = _EARLIER
        else:
            heading = _QUESTIONS if "strategies" in content else _BASES
        groups[heading][name] = content["description"]
    return groups


@cache
def questions() -> list[str]:
    """The names of the scenarios that ask a question of today."""
    return list(catalogue()[_QUESTIONS])
