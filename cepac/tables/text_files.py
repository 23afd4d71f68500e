"""Bytes to text, in the encodings that Windows and spreadsheets write."""

import codecs
import re

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# UTF-8's byte order mark, accents and punctuation. In Windows-1252 they would be nonsense.
_SIGNS_OF_UTF_8 = re.compile(rb"\A\xef\xbb\xbf|[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x89][\x80-\xbf]")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")


def decode(data: bytes) -> str | None:
    """The text, with plain line ends. None if it is no text, or is cut short."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if not encoding and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding) if encoding else _utf_8_or_windows(data)
    except UnicodeDecodeError:
        return None
    if "\0" in text:
        return None
    return re.sub("\r+\n?", "\n", text.lstrip("\ufeff").removesuffix("\x1a"))


def _utf_8_or_windows(data: bytes) -> str:
    """Decode UTF-8, Windows-1252, or the mix of both that two editors may leave."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        if not _SIGNS_OF_UTF_8.search(data):
            return data.decode("cp1252")
    return _STRAY_BYTES.sub(
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252"),
        data.decode("utf-8", "surrogateescape"),
    )
