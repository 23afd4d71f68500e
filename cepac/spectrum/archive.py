"""The two text files in a PJNZ, which is a zip: the projection (.DP) and its details (.PJN)."""

import zipfile
import zlib
from pathlib import Path

from cepac import limits
from cepac.messages.errors import InputError
from cepac.tables.cells import shown
from cepac.tables.text_files import decode

SAVE_AGAIN = "Open it in Spectrum and save it again."
_LIMIT = f"the limit of {limits.SPECTRUM_FILE_BYTES / 1e6:g} MB"
_IS_ENCRYPTED = 0x1  # among a member's flags
# zipfile unpacks the other methods without regard to how much is asked for.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError)


def read_texts(path: Path) -> tuple[str, str]:
    """The projection, and its details. Those are empty unless there is just one .PJN."""
    try:
        _check_is_zip(path)
        with zipfile.ZipFile(path) as archive:
            projections, details = (_members(archive, suffix) for suffix in (".dp", ".pjn"))
            if not projections:
                raise InputError(
                    f"{path}: this zip has no .DP file, so it is no Spectrum projection. Give the "
                    ".PJNZ that Spectrum saved. If that is inside this zip, unpack it first."
                )
            if len(projections) > 1:
                raise InputError(
                    f"{path}: it holds {len(projections)} projections (.DP files), and one is "
                    "needed. In Spectrum, save the one that you want as a file of its own."
                )
            projection = _text(archive, projections[0], path)
            return projection, _text(archive, details[0], path) if len(details) == 1 else ""
    except _DAMAGE:
        raise InputError(
            f"{path}: the file is cut short or damaged. Copy or download it again."
        ) from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot read it ({error.strerror or error}). Check the path, or copy it again."
        ) from None


def _check_is_zip(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check its name and folder.")
    if path.stat().st_size > limits.SPECTRUM_FILE_BYTES:
        raise InputError(f"{path}: the file is over {_LIMIT}. Check that it is a Spectrum file.")
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise InputError(
                f"{path}: this is not a zip, as every Spectrum file is. Give the .PJNZ that "
                "Spectrum saved."
            )


def _members(archive: zipfile.ZipFile, suffix: str) -> list[zipfile.ZipInfo]:
    """The members with this suffix, less the hidden twin that macOS packs beside each."""
    return [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(suffix)
        and not member.filename.rpartition("/")[2].startswith("._")
    ]


def _text(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> str:
    place = f"{path}, {shown(member.filename)}"
    if member.flag_bits & _IS_ENCRYPTED:
        raise InputError(f"{place}: it is encrypted. Save a copy without a password.")
    if member.compress_type not in _METHODS:
        raise InputError(f"{place}: it is packed by a method that is not read. {SAVE_AGAIN}")
    with archive.open(member) as file:
        data = file.read(limits.SPECTRUM_FILE_BYTES + 1)  # whatever size the zip declares
    if len(data) > limits.SPECTRUM_FILE_BYTES:
        raise InputError(
            f"{place}: it unpacks to more than {_LIMIT}, where a projection has about 5 MB. "
            "Check that it is a Spectrum file."
        )
    if (text := decode(data)) is None:
        raise InputError(f"{place}: this is not text, or it is cut short. {SAVE_AGAIN}")
    return text
