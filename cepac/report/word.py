"""A report as a Word file, with real headings, lists and tables, so that it can be edited."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from cepac.report import document
from cepac.report.document import Block, Document, Paragraph, Plots, Style, Table
from cepac.storage.spreadsheets import NOT_IN_XML

_PAGE_MM, _MARGIN_MM = (210, 297), 17  # A4
_WIDTH_MM = _PAGE_MM[0] - 2 * _MARGIN_MM
_BLUE, _GREY, _RUST = "005A8E", "555555", "A33C00"
_SHADES = {"answer": "E9F3FA", "caution": "FDE8E1"}
_COLOURS = {"quiet": _GREY, "missing": _RUST}
_IN_TABLE, _IN_WIDE_TABLE = "Table Text", "Small Table Text"
# By style: its size in points, its colour, and the points before and after it.
_STYLES = {
    "Normal": (9.5, "1B1B1B", 0, 4),
    "Title": (16, "1B1B1B", 0, 4),
    "Heading 1": (12, _BLUE, 9, 3),
    "Heading 2": (10, _BLUE, 8, 2),
    "Caption": (9, "1B1B1B", 6, 2),
    "List Bullet": (9.5, "1B1B1B", 0, 2),
    _IN_TABLE: (8.5, "1B1B1B", 1, 1),
    _IN_WIDE_TABLE: (6.5, "1B1B1B", 1, 1),
}
_MANY_COLUMNS = 9
_WIDEST_CELL = 40  # characters, beyond which a cell wraps


def as_word(report: Document) -> bytes:
    file = _empty_file(report.title)
    file.add_heading(_xml_safe(report.title), 0)
    _add_blocks(file, report.opening)
    for section in (*report.brief, *report.sections):
        heading = file.add_heading(section.title, 1)
        heading.paragraph_format.page_break_before = section.starts_page
        _add_blocks(file, section.blocks)
    packed = io.BytesIO()
    file.save(packed)
    return packed.getvalue()


def _empty_file(title: str) -> Any:
    """A Word document with its page, styles and properties, and no text yet."""
    file = docx.Document()
    page = file.sections[0]
    page.page_width, page.page_height = map(Mm, _PAGE_MM)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(_MARGIN_MM)
    for name in (_IN_TABLE, _IN_WIDE_TABLE):
        file.styles.add_style(name, file.styles["Normal"].type).base_style = file.styles["Normal"]
    file.styles["Normal"].font.name = "Calibri"
    for name, (points, colour, before, after) in _STYLES.items():
        font, layout = file.styles[name].font, file.styles[name].paragraph_format
        font.size, font.color.rgb = Pt(points), RGBColor.from_string(colour)
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1
    file.styles["Caption"].paragraph_format.keep_with_next = True
    properties = file.core_properties
    properties.title, properties.author, properties.comments = _xml_safe(title)[:255], "", ""
    properties.created = properties.modified = datetime.now(UTC)
    return file


def _add_blocks(file: Any, blocks: Sequence[Block]) -> None:
    for block in blocks:
        match block:
            case Paragraph():
                _fill_paragraph(file.add_paragraph(), block)
            case document.Bullets():
                for item in block.items:
                    _fill_paragraph(file.add_paragraph(style="List Bullet"), item)
            case document.Heading():
                file.add_heading(_xml_safe(block.text), 2)
            case Table():
                _add_table(file, block)
            case Plots():
                _add_plots(file, block)
            case document.Command():
                file.add_paragraph().add_run(_xml_safe(block.text)).font.name = "Courier New"


def _fill_paragraph(paragraph: Any, words: Paragraph) -> None:
    if words.lead:
        paragraph.add_run(_xml_safe(words.lead) + " ").bold = True
    _add_run(paragraph, words.text, words.style)
    if shade := _SHADES.get(words.style):
        paragraph._p.get_or_add_pPr().append(_element("shd", val="clear", fill=shade))


def _add_run(paragraph: Any, text: str, style: Style) -> None:
    font = paragraph.add_run(_xml_safe(text)).font
    if style in _COLOURS:
        font.color.rgb = RGBColor.from_string(_COLOURS[style])
    if style == "answer":
        font.size = Pt(11)
    if style == "strong":
        font.bold = True


def _add_table(file: Any, table: Table) -> None:
    if table.caption:
        file.add_paragraph(_xml_safe(table.caption), "Caption")
    word_table = file.add_table(0, len(table.columns), "Light Shading")
    word_table.autofit = False
    word_table._tbl.tblPr.find(qn("w:tblLook")).attrib.update(
        {qn("w:val"): "0620", qn("w:firstColumn"): "0", qn("w:noHBand"): "1"}
    )
    for column, width_mm in zip(word_table.columns, _widths_mm(table), strict=True):
        column.width = Mm(width_mm)
    # By its id: python-docx would search all styles for each cell.
    style = file.styles[_IN_WIDE_TABLE if len(table.columns) > _MANY_COLUMNS else _IN_TABLE]
    headings = ["\n".join(filter(None, (c.heading, c.unit))) for c in table.columns]
    rows: list[tuple[Sequence[str], Style]] = [(row.cells, row.style) for row in table.rows]
    rows_kept_with_next = max(len(rows) * table.is_short, 1)  # the header always is
    for index, (texts, row_style) in enumerate([(headings, ""), *rows]):
        row = word_table.add_row()
        if index == 0:
            row._tr.get_or_add_trPr().append(_element("tblHeader"))
        for cell, column, text in zip(row.cells, table.columns, texts, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style.style_id
            paragraph.paragraph_format.keep_with_next = index < rows_kept_with_next or None
            if column.is_numeric:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            _add_run(paragraph, text, row_style)
    file.add_paragraph(style=_IN_WIDE_TABLE)  # or Word would join it to a table that follows


def _widths_mm(table: Table) -> list[float]:
    if table.has_widths:
        return [_WIDTH_MM * column.share_of_width for column in table.columns]
    lengths = [
        max(
            *(len(word) for word in f"{column.heading} {column.unit} -".split()),
            *(min(len(row.cells[index]), _WIDEST_CELL) for row in table.rows),
            0,
        )
        for index, column in enumerate(table.columns)
    ]
    padded = [length + 4 for length in lengths]
    return [length * min(2.2, _WIDTH_MM / sum(padded)) for length in padded]


def _add_plots(file: Any, block: Plots) -> None:
    in_a_row = 1 if block.are_wide else 2
    for index, (title, picture) in enumerate(block.pictures("png", dpi=150)):
        if index % in_a_row == 0:
            run = file.add_paragraph().add_run()
        shape = run.add_picture(io.BytesIO(picture), Mm(_WIDTH_MM / in_a_row - 1))
        shape._inline.attrib.update({"distL": "0", "distR": "0"})  # or LibreOffice adds margins
        shape._inline.docPr.set("descr", _xml_safe(f"Plot: {title}"))


def _element(name: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): value for key, value in attributes.items()})


def _xml_safe(text: str) -> str:
    return NOT_IN_XML.sub("\ufffd", text)
