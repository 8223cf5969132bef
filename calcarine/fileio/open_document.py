"""The cells of an OpenDocument spreadsheet (ODS), which LibreOffice saves unless told otherwise."""

import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from xml.etree.ElementTree import Element, fromstring

from calcarine.fileio.text import tidy

_MEDIA_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}"
    for part in ("office", "style", "table", "text")
)
_ERROR = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def is_open_document(archive: zipfile.ZipFile) -> bool:
    """Whether a zip is a spreadsheet of this format."""
    return "mimetype" in archive.namelist() and archive.read("mimetype").startswith(_MEDIA_TYPE)


def visible_sheets(
    archive: zipfile.ZipFile, most_columns: int, is_title: Callable[[str], bool]
) -> dict[str, Iterator[list[str]]]:
    """Each sheet's rows, by its name. A cell merged down several rows holds for each of them."""
    document = fromstring(archive.read("content.xml"))
    hidden = {
        style.get(f"{_STYLE}name")
        for style in document.iter(f"{_STYLE}style")
        if style.find(f"{_STYLE}table-properties[@{_TABLE}display='false']") is not None
    }
    return {
        sheet.get(f"{_TABLE}name", ""): _rows(sheet, most_columns, is_title)
        for sheet in document.iterfind(f".//{_OFFICE}spreadsheet/{_TABLE}table")
        if sheet.get(f"{_TABLE}style-name", "") not in hidden
    }


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", "1"))


def _rows(
    sheet: Element, most_columns: int, is_title: Callable[[str], bool]
) -> Iterator[list[str]]:
    """The empty rows at the end, of which a sheet may state a million, are left out."""
    merged: dict[int, tuple[str, int]] = {}  # by column: the text, and the last row that has it
    number = given = 0
    for row in sheet.iter(f"{_TABLE}table-row"):
        first, number = number + 1, number + _count(row, "rows-repeated")
        cells = list(islice(_cells(row), most_columns))
        texts = [text for text, _ in cells]
        if not any(texts):
            continue
        for column, (text, rows) in enumerate(cells):
            above, last = merged.get(column, ("", 0))
            if first <= last:
                texts[column] = above
            elif rows > 1 and not is_title(text):
                merged[column] = text, first + rows - 1
        while texts and not texts[-1]:
            texts.pop()
        yield from ([] for _ in range(given + 1, first))
        yield from (texts.copy() for _ in range(first, number + 1))
        given = number


def _cells(row: Element) -> Iterator[tuple[str, int]]:
    """Each cell's text, and how many rows it spans. The empty cells at the end are left out."""
    cells = [(cell, (_cell_text(cell), _count(cell, "rows-spanned"))) for cell in row]
    while cells and not cells[-1][1][0] and cells[-1][0].tag != f"{_TABLE}covered-table-cell":
        cells.pop()
    for cell, content in cells:
        yield from (content for _ in range(_count(cell, "columns-repeated")))


def _cell_text(cell: Element) -> str:
    """A number or a date by its value, since what is shown is rounded and in a local spelling."""
    shown = tidy(" ".join(map(_words, cell.iterfind(f"{_TEXT}p"))))
    kind = cell.get(f"{_OFFICE}value-type")
    value = cell.get(f"{_OFFICE}value", "")
    if cell.get(_ERROR) == "error":
        return shown
    if kind == "date":
        return cell.get(f"{_OFFICE}date-value", "")[:10]
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", "")
    if kind == "percentage":
        return f"{float(value) * 100:.10g}%"
    # An id such as 0042 is a number that is shown with zeros.
    if kind == "float" and shown.lstrip("0") != value:
        return value
    return shown


def _words(element: Element) -> str:
    """Some spaces are elements of their own."""
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_words(part) + (part.tail or "") for part in element)
