"""Finding and parsing scenario files, and following `extends`."""

import os
import re
import tomllib
import unicodedata
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from cepac import limits
from cepac._errors import InputError, suggest
from cepac.scenario.workbooks.layout import Form
from cepac.scenario.workbooks.rows import form_of
from cepac.scenario.workbooks.settings import read_settings
from cepac.tables.cells import shown
from cepac.tables.sheets import WORKBOOK_SUFFIXES, locate, read_text

FORMAT_VERSION = 1
MODEL = "model"
FILE_NAME = "scenario.toml"
_FROM_WORD_PROCESSORS = re.compile("[\xa0\u2000-\u200b\u202f\u2013\u2212\u2018-\u201f«»]")
BUNDLED = Path(str(files("cepac.inputs")))


@dataclass(frozen=True)
class Layer:
    """One parsed file or one row of a workbook, without the keys that say how to read it."""

    content: dict[str, Any]
    folder: Path
    origin: str


@dataclass(frozen=True)
class ScenarioFile:
    """A file's layers, with the model that it names and the scenario that it extends, if any."""

    origin: str
    layers: list[Layer]
    model: Any
    extends: Any
    bundled_name: str = ""
    form: Form = "toml"

    @classmethod
    def of(
        cls, origin: str, layers: list[Layer], bundled_name: str = "", form: Form = "toml"
    ) -> "ScenarioFile":
        def taken(key: str) -> Any:
            return next((one.content.pop(key) for one in layers if key in one.content), None)

        return cls(origin, layers, taken(MODEL), taken("extends"), bundled_name, form)


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in BUNDLED.glob(f"*/{FILE_NAME}"))


def read_chain(reference: str | os.PathLike[str]) -> list[ScenarioFile]:
    """The file that a name or path means and those that it extends, the base first."""
    found: list[ScenarioFile] = []
    chain: list[Path] = []
    path = _find(reference, Path(), None)
    while True:
        chain.append(path.resolve())
        is_bundled = path.parent.parent == BUNDLED and path.name == FILE_NAME
        bundled_name = path.parent.name if is_bundled else ""
        origin = f"bundled {bundled_name}" if is_bundled else str(path)
        layers = _read_file(path, origin)
        found.insert(0, ScenarioFile.of(origin, layers, bundled_name, form_of(path)))
        if (parent := found[0].extends) is None:
            return found
        if not isinstance(parent, str):
            raise InputError(f"{origin}, extends: {shown(parent)} is no name or path. Give one.")
        path = _find(parent, path.parent, f"{origin}, extends")
        if path.resolve() in chain:
            loop = " -> ".join(link.name for link in chain)
            raise InputError(f"{origin}, extends: this is a loop ({loop} -> {path}). Break it.")
        if len(chain) > limits.EXTENDS_DEPTH:
            raise InputError(
                f"{origin}, extends: the chain is over the limit of {limits.EXTENDS_DEPTH} "
                "files. Merge some of them."
            )


def _read_file(path: Path, origin: str) -> list[Layer]:
    if path.suffix.lower() in (".h5", ".hdf5"):
        raise InputError(
            f"{path}: this is a result, not a scenario. `cepac rerun {path}` repeats it, and "
            f"`cepac init {path}` writes its inputs as a scenario."
        )
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return [
            Layer(check_format(content, place), path.parent, place)
            for content, place in read_settings(path)
        ]
    return [Layer(parse(read_text(path, limits.SCENARIO_FILE_BYTES), origin), path.parent, origin)]


def parse(text: str, origin: str) -> dict[str, Any]:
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


def check_format(content: dict[str, Any], origin: str) -> dict[str, Any]:
    version = content.pop("format", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        newer = isinstance(version, int) and version > FORMAT_VERSION
        remedy = "Upgrade cepac." if newer else f"Write format = {FORMAT_VERSION}."
        raise InputError(
            f"{origin}, format: this cepac reads format {FORMAT_VERSION}, not {shown(version)}. "
            + remedy
        )
    return content


def _find(reference: str | os.PathLike[str], folder: Path, named_in: str | None) -> Path:
    if not isinstance(reference, str | os.PathLike):
        raise InputError(f"{shown(reference)} is not a scenario. Give a bundled name or a path.")
    text = os.fspath(reference)
    path = locate(text, folder)
    # os.path, since Path's own tests raise on a name that is too long.
    path = path / FILE_NAME if os.path.isdir(path) else path  # noqa: PTH112
    is_file = os.path.isfile(path)  # noqa: PTH113
    names = bundled_names()
    if isinstance(reference, str) and text in names:
        if (
            is_file
            and folder.parent != BUNDLED
            and path.resolve().parent.parent != BUNDLED.resolve()
        ):
            raise InputError(
                f"{named_in or 'scenario'}: '{text}' is both a bundled scenario and {path}. "
                f"Write ./{text} for your own, or rename yours to use the bundled one."
            )
        return BUNDLED / text / FILE_NAME
    if is_file:
        return path
    raise InputError(
        f"{named_in or 'scenario'}: '{text}' is neither a bundled scenario, nor a file, nor a "
        f"folder with a {FILE_NAME}. {suggest(text, names)}"
    )
