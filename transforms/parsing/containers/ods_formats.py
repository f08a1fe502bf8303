"""The formats of an ods workbook's sheets."""

import zipfile
from xml.etree import ElementTree

import polars as pl

from hedgescore.schemas import limits
from hedgescore.transforms.parsing.containers.cell_formats import UNSAVED, SheetFormats

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_VALUES = [f"{_OFFICE}{kind}value" for kind in ("", "date-", "time-", "boolean-", "string-")]
_SPANS = dict.fromkeys(("top", "bottom", "left", "right"), pl.Int64) | dict.fromkeys(
    ("style", "fault"), pl.String
)

_Span = tuple[int, int, int, int, str | None, str | None]


def of_ods(archive: zipfile.ZipFile) -> dict[str, SheetFormats]:
    formats, hiding = {}, set()
    spans: list[_Span] = []
    row = height = width = 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            rows, col = int(element.get(f"{_TABLE}number-rows-repeated", 1)), 0
            for cell in element:
                columns = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                kind, fault = cell.get(f"{_OFFICE}value-type"), _fault(cell)
                if kind or fault:
                    height, width = row + rows, max(width, col + columns)
                if kind == "percentage" or fault:
                    spans.append((row, row + rows, col, col + columns, "scaled", fault))
                col += columns
            row += rows
            element.clear()
        elif element.tag == f"{_STYLE}style":
            if any(properties.get(f"{_TABLE}display") == "false" for properties in element):
                hiding.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table":
            formats[element.get(f"{_TABLE}name", "")] = SheetFormats(
                _marks(spans if height * width <= limits.MAX_SHEET_CELLS else []),
                height * width,
                hidden=element.get(f"{_TABLE}style-name", "") in hiding,
            )
            spans, row, height, width = [], 0, 0, 0
    return formats


def _fault(cell: ElementTree.Element) -> str | None:
    """What stands for a formula that failed, or was never calculated. Else it would be a blank."""
    if f"{_TABLE}formula" not in cell.attrib:
        return None
    shown = cell.find("{*}p")
    text = "" if shown is None else "".join(shown.itertext())
    if cell.get(f"{_CALC}value-type") == "error" or text.startswith(("#", "Err:")):
        return text or "#ERROR!"
    is_text = cell.get(f"{_OFFICE}value-type") == "string" or (shown is not None and not text)
    return None if is_text or any(name in cell.attrib for name in _VALUES) else UNSAVED


def _marks(spans: list[_Span]) -> pl.DataFrame:
    return (
        pl.DataFrame(spans, schema=_SPANS, orient="row")
        .select(
            pl.int_ranges("top", "bottom").alias("row"),
            pl.int_ranges("left", "right").alias("col"),
            "style",
            "fault",
        )
        .explode("row")
        .explode("col")
    )
