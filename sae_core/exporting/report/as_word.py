"""The report as a Word file: the same text, tables and maps, in named styles, to edit."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from xml.sax.saxutils import escape

import docx
import numpy as np
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph

from sae_core.common.display import Sheet
from sae_core.exporting.report.content import (
    SHORT,
    WIDE,
    Aside,
    Bullets,
    Heading,
    Maps,
    Part,
    Report,
    Section,
    printable,
    printed_note,
    printed_rows,
)

_WIDTH, _TALLEST_MAP = 180, 92  # millimetres
_W = nsdecls("w")
_INK, _BLUE, _GREY = "1C2430", "1769A8", "555C66"
_STYLES = {  # points of type and of space before and after, colour, and whether bold
    "Normal": (9.5, 0, 5, _INK, False),
    "Title": (22, 0, 2, _INK, True),
    "Heading 1": (15, 18, 4, _BLUE, True),
    "Heading 2": (11, 9, 2, _INK, True),
    "List Bullet": (9.5, 0, 2, _INK, False),
    "Finding": (12, 2, 5, _INK, True),
    "Note": (8.5, 2, 5, _GREY, False),
    "Table Text": (8.5, 1, 1, _INK, False),
    "Wide Table Text": (7.5, 1, 1, _INK, False),
}
_TABLE_STYLE = f"""<w:style {_W} w:type="table" w:customStyle="1" w:styleId="Figures"><w:name w:val="Figures"/>
<w:tblPr><w:tblBorders><w:bottom w:val="single" w:sz="4" w:color="D0D3D8"/>
<w:insideH w:val="single" w:sz="4" w:color="D0D3D8"/></w:tblBorders>
<w:tblCellMar><w:left w:w="60" w:type="dxa"/><w:right w:w="60" w:type="dxa"/></w:tblCellMar></w:tblPr></w:style>"""


def as_word(report: Report) -> bytes:
    document = _empty_document(report.title)
    _say(document, report.title, "Title")
    _say(document, report.dated, "Note")
    _write(document, report.first_page)
    for sections in (report.findings, report.appendices):
        for position, each in enumerate(sections):
            _say(document, each.title, "Heading 1").paragraph_format.page_break_before = position == 0
            _write(document, each)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def _empty_document(title: str) -> Document:
    document = docx.Document()
    facts, page = document.core_properties, document.sections[0]
    facts.title, facts.author, facts.comments = printable(title)[:255], "", ""
    facts.created = facts.modified = datetime.now(UTC)
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm((210 - _WIDTH) / 2)
    page.footer_distance = Mm(7)
    number = page.footer.paragraphs[0]
    number.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    number._p.append(parse_xml(f'<w:fldSimple {_W} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'))
    styles = document.styles
    for name, (size, before, after, colour, bold) in _STYLES.items():
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        for themed in style.element.xpath(".//w:rFonts"):  # the template's own would win over ours
            themed.getparent().remove(themed)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold, font.color.rgb = "Arial", Pt(size), bold, RGBColor.from_string(colour)
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0
    styles.element.append(parse_xml(_TABLE_STYLE))
    return document


def _say(document: Document, text: str, style: str = "Normal") -> Paragraph:
    paragraph = document.add_paragraph(printable(text))
    paragraph._p.style = style.replace(" ", "")  # its id: finding a style by name takes longer than all the rest
    return paragraph


def _write(document: Document, section: Section) -> None:
    if section.finding:
        _say(document, section.finding, "Finding").paragraph_format.keep_with_next = True
    for part in section.parts:
        _write_part(document, part)


def _write_part(document: Document, part: Part) -> None:
    """A chart is left out, with its title: it takes a browser to draw one."""
    match part:
        case str():
            _say(document, part)
        case Heading():
            _say(document, part.text, "Heading 2")
        case Aside():
            _say(document, part.text, "Note")
        case Bullets():
            for item in part.items:
                _say(document, item, "List Bullet")
        case Sheet():
            _write_table(document, part)
        case Maps():
            _write_maps(document, part)


def _write_maps(document: Document, maps: Maps) -> None:
    titles = [panel.title for panel in maps.panels]
    _say(document, f"Left: {titles[0]}. Right: {titles[1]}" if titles[1:] else titles[0], "Heading 2")
    pictures, legend = _say(document, ""), _say(document, "", "Note")
    pictures.alignment = legend.alignment = WD_ALIGN_PARAGRAPH.CENTER
    pictures.paragraph_format.keep_with_next = True
    width = min((_WIDTH - 14) / len(maps.panels), _TALLEST_MAP / maps.shape)
    for panel in maps.panels:
        picture = pictures.add_run().add_picture(io.BytesIO(panel.png), width=Mm(width))
        picture._inline.docPr.set("descr", printable(f"Map: {panel.title}"))
    for label, colour in maps.legend:
        swatch = legend.add_run("■").font
        swatch.size, swatch.color.rgb = Pt(14), RGBColor.from_string(colour.removeprefix("#"))
        legend.add_run(printable(f" {label}").replace(" ", "\u00a0") + "   ")


def _write_table(document: Document, sheet: Sheet) -> None:
    """Written as XML in one piece, which is many times quicker than cell by cell."""
    shown = sheet.shown(printed_rows(sheet))
    rows = [[printable(str(cell)).strip() for cell in row] for row in (sheet.headers, *shown.itertuples(index=False))]
    numbers, widths = [column in sheet.formats for column in shown], _widths(rows)
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    together = len(rows) <= SHORT + 1
    body = "".join(
        _row(row, numbers, header=at == 0, marked=at - 1 in sheet.marked, keep=together or at == 0)
        for at, row in enumerate(rows)
    )
    look = f'<w:tblStyle w:val="Figures"/><w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblLayout w:type="fixed"/>'
    table = parse_xml(f"<w:tbl {_W}><w:tblPr>{look}</w:tblPr><w:tblGrid>{grid}</w:tblGrid>{body}</w:tbl>")
    _say(document, sheet.title, "Heading 2")._p.addnext(table)
    _say(document, printed_note(sheet), "Note")


def _widths(rows: list[list[str]]) -> list[int]:
    """In twentieths of a point. Each column has room for its longest word, and shares the rest by its longest cell."""
    columns, room, letter = list(zip(*rows, strict=True)), Mm(_WIDTH).twips, 88 if len(rows[0]) <= WIDE else 78
    words = np.array([max(min(len(word), 22) for cell in each for word in cell.split(" ")) for each in columns])
    cells = np.array([max((min(len(cell), 90) for cell in each[1:]), default=0) for each in columns])
    least, wanted = letter * words + 150, np.maximum(cells - words, 0) + 2
    widths = least + max(room - least.sum(), 0) * wanted / wanted.sum()
    return [int(width) for width in widths * room / widths.sum()]


def _row(cells: Sequence[str], numbers: Sequence[bool], header: bool, marked: bool, keep: bool) -> str:
    shade = f'<w:shd w:val="clear" w:fill="{"DCEAF5" if header else "EEF5FB"}"/>' if header or marked else ""
    bold, kept = "<w:b/>" if header or marked else "", "<w:keepNext/>" if keep else ""
    style = "TableText" if len(cells) <= WIDE else "WideTableText"
    written = "".join(
        f'<w:tc><w:tcPr>{shade}</w:tcPr><w:p><w:pPr><w:pStyle w:val="{style}"/>{kept}'
        f'<w:jc w:val="{"right" if number else "left"}"/></w:pPr>'
        f"<w:r><w:rPr>{bold}</w:rPr><w:t>{escape(cell)}</w:t></w:r></w:p></w:tc>"
        for cell, number in zip(cells, numbers, strict=True)
    )
    return f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' if header else ''}</w:trPr>{written}</w:tr>"
