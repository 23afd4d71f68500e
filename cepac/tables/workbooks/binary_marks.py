"""Formats, errors and merges in .xls and .xlsb files, by [MS-XLS], [MS-CFB] and [MS-XLSB]."""

from collections.abc import Iterator, Sequence
from struct import iter_unpack, unpack_from

from cepac.tables.workbooks.marks import BUILT_IN, Marks
from cepac.tables.workbooks.xlsx_marks import Package

COMPOUND_FILE = bytes.fromhex("d0cf11e0a1b11ae1")  # how an .xls file starts
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_ERRORS |= {42: "#N/A"}

# The records of an .xls file.
_BEGIN, _END, _PASSWORD, _SHEET, _FORMAT, _STYLE = 0x809, 0x0A, 0x2F, 0x85, 0x41E, 0xE0
_FORMULA, _BOOLEAN_OR_ERROR, _ROW_OF_NUMBERS, _MERGED = 0x06, 0x205, 0xBD, 0xE5
_CELLS = (0x203, 0x27E, 0xFD, 0x204, _FORMULA, _BOOLEAN_OR_ERROR)

# The records of an .xlsb file.
_B_SHEET, _B_FORMAT, _B_STYLE, _B_CELL_STYLES, _B_ROW, _B_MERGED = 156, 44, 47, 617, 0, 176
_B_CELLS, _B_ERRORS, _B_SHORT_CELLS = range(2, 12), (3, 11), range(13, 19)

_LAST_SECTOR = 0xFFFFFFFA  # higher numbers end a chain


def read_xls(data: bytes) -> list[Marks]:
    stream = _workbook_stream(data)
    codes, styles, starts = dict(BUILT_IN), [], []
    for kind, record in _xls_records(stream, 0):
        if kind == _PASSWORD:
            raise ValueError("it has a password")
        if kind == _FORMAT:
            number, length, is_wide = unpack_from("<HHB", record)
            codes[number] = record[5:].decode("utf-16-le" if is_wide & 1 else "latin-1")[:length]
        elif kind == _STYLE:
            styles.append(unpack_from("<H", record, 2)[0])
        elif kind == _SHEET:
            starts.append(unpack_from("<I", record)[0])
    by_style = {index: codes.get(number) for index, number in enumerate(styles)}
    return [_xls_sheet(stream, start, by_style) for start in starts]


def _xls_sheet(stream: bytes, start: int, codes: dict[int, str | None]) -> Marks:
    marks = Marks()
    for kind, record in _xls_records(stream, start):
        if kind in _CELLS:
            row, column, style = unpack_from("<3H", record)
            error = None
            if kind == _BOOLEAN_OR_ERROR and record[7]:
                error = _ERRORS.get(record[6], "#ERROR!")
            elif kind == _FORMULA and record[12:14] == b"\xff\xff" and record[6] == 2:
                error = _ERRORS.get(record[8], "#ERROR!")
            marks.add(row, column, codes.get(style), error)
        elif kind == _ROW_OF_NUMBERS:
            row, first = unpack_from("<2H", record)
            for column, (style, _) in enumerate(iter_unpack("<HI", record[4:-2]), first):
                marks.add(row, column, codes.get(style))
        elif kind == _MERGED:
            for top, bottom, left, right in iter_unpack("<4H", record[2:]):
                marks.merged.append(((top, left), (bottom, right)))
    return marks


def _xls_records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """The type and bytes of each record of the .xls substream at `offset`, but not its charts'."""
    depth = 0
    while True:
        kind, size = unpack_from("<2H", stream, offset)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[offset + 4 : offset + 4 + size]
        offset += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    """Extract the workbook stream from the compound file that an .xls file is."""
    size = 1 << unpack_from("<H", data, 30)[0]
    directory_start, _, mini_cutoff, mini_table_start, _, next_sector = unpack_from("<6I", data, 48)
    if size not in (512, 4_096):
        raise ValueError("its header is damaged")
    sectors = [data[i : i + size] for i in range(size, len(data), size)]
    table_sectors = _uint32s(data[76:512])
    while next_sector < _LAST_SECTOR and len(table_sectors) < len(sectors):
        *more, next_sector = _uint32s(sectors[next_sector])
        table_sectors += more
    table = _uint32s(b"".join(sectors[i] for i in table_sectors if i < _LAST_SECTOR))
    directory = _join_sectors(sectors, table, directory_start)
    entries = [directory[i : i + 128] for i in range(0, len(directory), 128)]
    name = "workbook\0".encode("utf-16-le")
    entry = next((entry for entry in entries if entry.lower().startswith(name)), None)
    if entry is None:
        raise ValueError("it has a password, or is from before Excel 97")
    start, length = unpack_from("<2I", entry, 116)
    if length < mini_cutoff:  # small files are kept in small sectors, inside the first file
        store = _join_sectors(sectors, table, unpack_from("<I", entries[0], 116)[0])
        table = _uint32s(_join_sectors(sectors, table, mini_table_start))
        sectors = [store[i : i + 64] for i in range(0, len(store), 64)]
    return _join_sectors(sectors, table, start)[:length]


def _uint32s(data: bytes) -> list[int]:
    return [number for (number,) in iter_unpack("<I", data)]


def _join_sectors(sectors: Sequence[bytes], following: Sequence[int], sector: int) -> bytes:
    parts: list[bytes] = []
    while sector < _LAST_SECTOR and len(parts) < len(sectors):
        parts.append(sectors[sector])
        sector = following[sector]
    return b"".join(parts)


def read_xlsb(package: Package) -> list[Marks]:
    codes, styles = dict(BUILT_IN), []
    for kind, record in _xlsb_records(package, package.styles) if package.styles else ():
        if kind == _B_FORMAT:
            codes[unpack_from("<H", record)[0]] = _xlsb_text(record, 2)
        elif kind == _B_STYLE:
            styles.append(unpack_from("<H", record, 2)[0])
        elif kind == _B_CELL_STYLES:
            styles = []  # those so far were named styles
    by_style = {index: codes.get(number) for index, number in enumerate(styles)}
    return [
        _xlsb_sheet(package, package.links[_xlsb_text(record, 8)][1], by_style)
        for kind, record in _xlsb_records(package, package.workbook)
        if kind == _B_SHEET
    ]


def _xlsb_sheet(package: Package, part: str, codes: dict[int, str | None]) -> Marks:
    marks, row = Marks(), 0
    for kind, record in _xlsb_records(package, part):
        if kind == _B_ROW:
            (row,) = unpack_from("<I", record)
        elif kind in _B_CELLS:
            column, style = unpack_from("<2I", record)
            error = _ERRORS.get(record[8], "#ERROR!") if kind in _B_ERRORS else None
            marks.add(row, column, codes.get(style & 0xFFFFFF), error)
        elif kind in _B_SHORT_CELLS:  # Excel writes none, and calamine would pass over them
            raise ValueError("its cells are saved in a short form that is not read")
        elif kind == _B_MERGED:
            top, bottom, left, right = unpack_from("<4I", record)
            marks.merged.append(((top, left), (bottom, right)))
    return marks


def _xlsb_records(package: Package, part: str) -> Iterator[tuple[int, bytes]]:
    data, offset = package.open(part).read(), 0
    while offset < len(data):
        kind, offset = _xlsb_varint(data, offset)
        size, offset = _xlsb_varint(data, offset)
        yield kind, data[offset : offset + size]
        offset += size


def _xlsb_varint(data: bytes, start: int) -> tuple[int, int]:
    """Decode an .xlsb integer of up to four 7-bit bytes. Returns it and the offset after it."""
    number = 0
    for count in range(4):
        number |= (data[start + count] & 0x7F) << 7 * count
        if data[start + count] < 0x80:
            break
    return number, start + count + 1


def _xlsb_text(record: bytes, offset: int) -> str:
    (length,) = unpack_from("<I", record, offset)
    return record[offset + 4 : offset + 4 + 2 * length].decode("utf-16-le")
