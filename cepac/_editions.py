"""Editions of the bundled inputs: where each is kept, and which one an old format means.

The newest edition is the folder of inputs. Each earlier one is an archive in that folder, which is
never edited. A path that runs through an archive names a file in it, as with Python's zipimport.
"""

from functools import cache
from importlib.resources import files
from pathlib import Path
from zipfile import ZipFile

FIRST, NEWEST = "1.1", "1.2"
EDITIONS = (FIRST, NEWEST)
BUNDLED = Path(str(files("cepac.inputs")))
BASES = ("routine-care", "trial-care")  # the fitted scenarios
UNCHANGING_QUESTIONS = ("births",)  # whose descriptions ask a question, and report no paper
# These scenarios never change, so they are in no archive and are of the first edition for ever.
UNCHANGING = (
    *("iedea", "unaids", "lifetime", "exposed", *UNCHANGING_QUESTIONS),
    *("first-line", "when-to-start", "cotrimoxazole", "infant-testing", "prevention"),
    *("hsv2-therapy", "art-scale-up", "rwanda-continuum", "zimbabwe-ncd"),
)


def implied_edition(format_version: int) -> str:
    """The edition of a scenario or result file that names none. Format 1 predates editions."""
    return FIRST if format_version == 1 else NEWEST


def folder_of(edition: str) -> Path:
    return BUNDLED if edition == NEWEST else BUNDLED / f"edition-{edition}.zip"


def evidence_folder(edition: str) -> Path:
    """Where an edition's figures on studies' settings are. The first had none, and takes 1.2's."""
    return folder_of(EDITIONS[1] if edition == FIRST else edition) / "evidence"


def read_bundled(path: Path) -> str:
    """The text of a file of any edition."""
    return (archived_bytes(path) or path.read_bytes()).decode("utf-8-sig")


def archived_bytes(path: Path) -> bytes | None:
    """The content of a file of an earlier edition, or None for any other path."""
    archive = path.parent.parent
    is_archived = archive.suffix == ".zip" and archive in map(folder_of, EDITIONS)
    return archived_files(archive).get(path) if is_archived else None


@cache
def archived_files(archive: Path) -> dict[Path, bytes]:
    with ZipFile(archive) as opened:
        return {archive / name: opened.read(name) for name in opened.namelist()}
