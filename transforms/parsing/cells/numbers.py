"""Parse numbers as people type them. Plain ones take one cast; only the rest are inspected."""

import re
from collections.abc import Iterable
from typing import Literal

import polars as pl

from hedgescore.transforms.parsing.cells.grid import Grid, trimmed

NumberKind = Literal["value", "level", "aum", "ytd"]

BLANKS = frozenset(
    {"", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", "-%", "- %", "$-", "$ -", "\\n"}
    | {"na", "n/a", "n.a.", "n.a", "n/a.", "#n/a", "#na", "#n/a n/a", "<na>", "nd", "n/d", "n.d."}
    | {"null", "none", "missing", "nr", "n/r", "nat", "-na", "-n/a"}
)
MISSING_CODES = (-99.99, -999.0, -999.99, -9999.0)
_MINUS_99 = (pl.col("number") == -99) & ~pl.col("percent")
# Loose on purpose: a garbled number must count as a number, so that it is refused, not skipped.
LOOKS_NUMERIC = r"^[-+−–(\s$€£¥'.,]*\d[\d\s.,'’%()*†+eE−-]*[^\s\d]{0,5}\s?(\(?\w{1,4}\.?\)?)?$"
_LOOKS_NUMERIC = re.compile(LOOKS_NUMERIC)

_ESTIMATE = r"(?i)\s*(?:[*†‡]+|[(\[](?:e|est\.?|estimated?|p)[)\]]|(?:estimated?|est\.?|e|p))$"
_CURRENCY = r"(?i)US\$|[$€£¥]|\b(?:USD|EUR|GBP|CHF|JPY)\b"
_MULTIPLES = {"k": 1e3, "m": 1e6, "mm": 1e6, "mn": 1e6, "million": 1e6, "b": 1e9, "bn": 1e9}
MULTIPLE = rf"(?i)\s*({'|'.join(_MULTIPLES)})\s*$"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_WITH_POINT = rf"^[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[, ']\d{{2,3}})*[, ']\d{{3}})(?:\.\d*)?{_EXPONENT}$"
_WITH_COMMA = rf"^[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[. ']\d{{3}})+)(?:,\d+)?{_EXPONENT}$"
_LONGEST_NUMBER = 40
# The median size under which numbers are returns at all, and returns in decimals.
_SMALL_RETURNS, _DECIMAL_RETURNS = 50, 0.1
MEND_CELL = "Give --blanks {value} if it means no value, or --replace {cell}=NUMBER"


def looks_numeric(text: str) -> bool:
    return len(text) < _LONGEST_NUMBER and bool(_LOOKS_NUMERIC.match(text))


def is_blank(text: str) -> bool:
    return text.lower() in BLANKS


def blank(text: pl.Expr) -> pl.Expr:
    return trimmed(text).str.to_lowercase().is_in(list(BLANKS)).fill_null(True)


def overflow(grid: Grid, columns: Iterable[int], rows: pl.Series) -> pl.DataFrame:
    """The cells of `rows` that are not blank, in `columns` that should be empty."""
    cells = grid.stack(listed, rows) if (listed := list(columns)) else grid.stack([0], rows).clear()
    return cells.filter(~blank(pl.col("text")))


def check_overflow(grid: Grid, header: int, rows: pl.Series, mend: str) -> None:
    """Fault the cells to the right of the header, such as the 25 of an unquoted 0,25."""
    last = max(col for col, cell in enumerate(grid.row(header)) if cell)
    remedy = mend + " if it is divided wrongly, else give --skip-columns {column}"
    cells = overflow(grid, range(last + 1, grid.width), rows)
    grid.fault(cells, "this cell has no header above it", remedy, code="malformed_row")


class NumberReader:
    """Reads the fields of one table, which share a decimal mark unless they show otherwise."""

    def __init__(self, grid: Grid, *, nan_is_blank: bool) -> None:
        self._grid, self._notes, self._nan_is_blank = grid, grid.notes, nan_is_blank
        self._is_told = grid.options.decimal_mark is not None
        self._comma = grid.options.decimal_mark == "comma" if self._is_told else None
        # A grid that collects no faults is the user's own worksheet, which takes no options.
        self._has_options = grid.faults is not None
        self._mend = MEND_CELL if self._has_options else "Correct it, or leave the cell empty"

    def read(self, cells: pl.DataFrame, field: NumberKind) -> pl.DataFrame:
        """`number` (as written; null if blank), `percent` and `estimate` for each of `cells`."""
        number = pl.col("number")
        cells = cells.select("row", "col", "text").with_columns(
            number=pl.col("text").cast(pl.Float64, strict=False), percent=False, estimate=False
        )
        uncast = cells["number"].null_count() > cells["text"].null_count()
        # Beside decimal commas, the 1.234 that has just been cast is a thousand.
        if uncast or (self._comma and (field != "value" or self._is_told)):
            cells = self._read_spellings(cells, field)
        elif self._comma is None and cells["text"].head(1000).str.contains(r"\.").any():
            self._comma = False
        if self._nan_is_blank or field != "value":
            cells = cells.with_columns(number.fill_nan(None))
        if (unfit := cells.filter(~number.is_finite())).height:
            self._grid.fault(unfit, "this is not a finite number", self._mend, code="not_a_number")
            cells = cells.with_columns(number=pl.when(number.is_finite()).then(number))
        is_code = number.is_in(MISSING_CODES)
        if _minus_99_is_a_code(cells, field):
            is_code |= _MINUS_99
        if codes := cells.select(is_code.sum()).item():
            self._notes.decide("blanks", f"{codes:,} cells", "they hold a code such as -99.99")
            cells = cells.with_columns(number=pl.when(~is_code).then(number))
        return cells.select("number", "percent", "estimate")

    def _read_spellings(self, cells: pl.DataFrame, field: NumberKind) -> pl.DataFrame:
        spelt = _stripped(cells.select(pl.col("text").drop_nulls().unique()), field)
        comma = self._has_decimal_comma(spelt, field)
        digits = pl.col("digits")
        plain = digits.str.replace_all("[. ']" if comma else "[, ']", "").str.replace(",", ".")
        fits = digits.str.contains(_WITH_COMMA if comma else _WITH_POINT)
        spelt = spelt.with_columns(
            number=pl.when(fits)
            .then(plain.cast(pl.Float64, strict=False) * pl.col("factor"))
            .when(digits.str.contains(r"(?i)^[-+]?(nan|inf|infinity)$"))
            .then(digits.cast(pl.Float64, strict=False))
        )
        wrong = pl.col("number").is_null()
        typical = spelt.select(pl.col("number").abs().median()).item() or 0
        if field == "value" and typical < _SMALL_RETURNS:
            # Among small returns, 1,234 is a slip of the decimal mark rather than a thousand.
            wrong |= digits.str.contains(r"^[^.,]*\.[^.,]*$" if comma else r"^[^.,]*,[^.,]*$")
        if unread := spelt.filter(wrong)["text"].to_list():
            has_marks = spelt.filter(wrong)["digits"].str.contains(r"^-?\d+[.,][\d.,]+$").any()
            mark, other = ("comma", "point") if comma else ("point", "comma")
            hint = f"; the decimal mark is taken to be a {mark}"
            hint += f", unless --decimal-mark {other}" if self._has_options else ""
            bad = cells.filter(pl.col("text").is_in(unread))
            remedy = self._mend + (hint if has_marks else "")
            self._grid.fault(bad, "this is not a number", remedy, code="not_a_number")
        known = spelt.filter(~wrong).select("text", "number", "percent", "estimate")
        return cells.select("row", "col", "text").join(known, "text", "left", maintain_order="left")

    def _has_decimal_comma(self, spelt: pl.DataFrame, field: NumberKind) -> bool:
        if self._is_told:
            return bool(self._comma)
        digits = spelt["digits"]
        point, comma = digits.str.contains(_WITH_POINT), digits.str.contains(_WITH_COMMA)
        only_comma, only_point = digits.filter(comma & ~point), digits.filter(point & ~comma)
        if len(only_comma) != len(only_point):
            found = len(only_comma) > len(only_point)
            evidence = f"{only_comma.min()!s} can be read no other way"
        elif self._comma is not None or len(only_comma):
            return bool(self._comma)
        else:
            # All are like 1,234 or 1.234. Beside 987 that is a thousand; otherwise a return.
            grouped = field == "aum" or digits.str.contains(r"^\d{3}$").any()
            found = digits.str.contains(r"\." if grouped else ",").any()
            evidence = "the size of the numbers"
        if found and not self._comma:
            self._notes.decide("decimal mark", "comma", evidence)
        if self._comma is None:
            self._comma = found
        return found


def _minus_99_is_a_code(cells: pl.DataFrame, field: NumberKind) -> bool:
    """Whether -99 means no value. A fund can lose 99%, but not twice running, nor in decimals."""
    if not cells.select(_MINUS_99.any()).item():
        return False
    typical = pl.col("number").filter(~_MINUS_99 & (pl.col("number") != 0)).abs().median()
    is_code = (_MINUS_99 & _MINUS_99.shift()).any() | (typical < _DECIMAL_RETURNS)
    return field != "value" or bool(cells.select(is_code).item())


def _stripped(texts: pl.DataFrame, field: NumberKind) -> pl.DataFrame:
    """Take the signs and marks off each text that is not a blank, leaving its `digits`."""
    digits = pl.col("digits")
    frame = texts.filter(~blank(pl.col("text"))).with_columns(
        digits=trimmed(pl.col("text"))
        .str.replace_all(r"[−–‐‑‒—－]", "-")
        .str.replace_many(list("０１２３４５６７８９．"), list("0123456789."))
        .str.replace_all(r"\s+", " ")
        .str.replace_all("’", "'")
        .str.replace(r"^'|^=\"(.*)\"$", "${1}")
    )
    frame = frame.with_columns(
        estimate=digits.str.contains(_ESTIMATE), digits=digits.str.replace(_ESTIMATE, "")
    )
    suffix = digits.str.extract(MULTIPLE).str.to_lowercase()
    multiple = suffix.replace_strict(_MULTIPLES, default=1.0, return_dtype=pl.Float64)
    return frame.with_columns(
        factor=multiple if field == "aum" else 1.0,
        percent=digits.str.contains(r"[%％]\)?$"),
        digits=(digits.str.replace(MULTIPLE, "") if field == "aum" else digits)
        .str.replace(r" ?[%％](\)?)$", "${1}")
        .str.replace(_CURRENCY, "")
        .str.strip_chars()
        .str.replace(r"^\( ?-?([^()]*?) ?\)$|^([\d.,]+)-$", "-${1}${2}")
        .str.replace(r"^([-+]) ", "${1}"),
    )
