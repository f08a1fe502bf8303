"""The grid: a sheet or a text file as rows of text cells, and refusals that point at a cell."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from pathlib import PurePosixPath

import polars as pl

from hedgescore.schemas import limits
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.vocabulary import meaning
from hedgescore.transforms.parsing.notes import Notes

# Layouts are recognised from the top of a grid, within these bounds.
_FEWEST_TOP_ROWS, _TOP_ROWS, _TOP_CELLS = 30, 400, 400_000
# A header is looked for no further down than this.
HEADER_ROWS = 60
_PADDING = " \t\r\n\xa0\u2007\u2009\u202f\u200b\u3000\ufeff"
_ONE_TO_A_TABLE = {"id", "manager", "strategy", "currency"}
_BLANK_IN_REMEDY = re.compile(r"\{(value|cell|line|column|series)\}")
CHECK_FILE = "Check that the right file was saved"

Row = tuple[str, ...]


class NoTableError(InputError):
    """A grid holds no table. That refuses a file only if none of its other grids holds one."""

    code = "no_table"


def trimmed(text: pl.Expr) -> pl.Expr:
    return text.str.strip_chars(_PADDING)


@dataclass(frozen=True)
class Fault:
    """Bad `cells` (`row`, `col`), kept until it is known which series they belong to."""

    cells: pl.DataFrame
    cause: str
    remedy: str
    code: str


@dataclass(frozen=True, eq=False)
class Grid:
    """A table of text cells, with each row's line number and, once known, each column's header.

    It carries the `options` that it is read under, and its file's `notes`, to every later stage.
    """

    cells: pl.DataFrame
    lines: pl.Series
    file: str
    sheet: str | None = None
    labels: dict[int, str] = field(default_factory=dict)
    cell_counts: pl.Series | None = None
    """How many cells each line of a text file has, empty ones included."""
    faults: list[Fault] | None = None
    """Where `fault` collects bad cells. With None it refuses the file at once."""
    id_columns: tuple[int, ...] = ()
    """The columns that --id-columns names, in its order."""
    options: ReadOptions = field(default_factory=ReadOptions)
    notes: Notes = field(default_factory=Notes)

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str | None]], file: str) -> "Grid":
        width = max(map(len, rows), default=0)
        check_shape(len(rows), width, file)
        padded = ([cell or None for cell in row] + [None] * (width - len(row)) for row in rows)
        columns = {str(at): column for at, column in enumerate(zip(*padded, strict=True))}
        return cls.of_frame(pl.DataFrame(columns, dict.fromkeys(columns, pl.String)), file)

    @classmethod
    def of_frame(cls, cells: pl.DataFrame, file: str, sheet: str | None = None) -> "Grid":
        return cls(cells, pl.int_range(cells.height, dtype=pl.UInt32, eager=True) + 1, file, sheet)

    @property
    def width(self) -> int:
        return self.cells.width

    @property
    def place(self) -> str:
        return f"{self.file}, sheet {self.sheet!r}" if self.sheet else self.file

    @property
    def part(self) -> str:
        """What options call the grid among others: its sheet, or its file in an archive."""
        return self.sheet or (PurePosixPath(self.file).name if "/" in self.file else "")

    @property
    def id_key(self) -> dict[str, int]:
        """The first of --id-columns, which overrules any other column of ids."""
        return {"id": self.id_columns[0]} if self.id_columns else {}

    def is_called(self, part: str) -> bool:
        return part.strip().lower() in ("", self.part.strip().lower())

    def in_part(self, number: int | str) -> str:
        """A line's or a column's number as options take it, such as `Returns:7`."""
        return f"{self.part}:{number}" if self.part else str(number)

    def only(self, rows: pl.Series) -> "Grid":
        counts = None if self.cell_counts is None else self.cell_counts.filter(rows)
        cells, lines = self.cells.filter(rows), self.lines.filter(rows)
        return replace(self, cells=cells, lines=lines, cell_counts=counts)

    @cached_property
    def top(self) -> list[Row]:
        count = max(_FEWEST_TOP_ROWS, min(_TOP_ROWS, _TOP_CELLS // max(self.width, 1)))
        return [_clean(row) for row in self.cells.head(count).iter_rows()]

    def row(self, at: int) -> Row:
        return self.top[at] if at < len(self.top) else _clean(self.cells.row(at))

    def rename(self, names: Mapping[str, str]) -> None:
        """From now on, see each header in `names` as the name that it maps to."""
        waiting = {k.strip().lower(): "notes" if new == "_" else new for k, new in names.items()}
        for at, row in enumerate(self.top):
            if found := waiting.keys() & {cell.lower() for cell in row}:
                # A column that is said to be the id or the manager wins over any other.
                said = {meaning(waiting[old], master=True)[0] for old in found} & _ONE_TO_A_TABLE
                seen = ("notes" if meaning(cell, master=True)[0] in said else cell for cell in row)
                self.top[at] = tuple(map(waiting.get, map(str.lower, row), seen))
                waiting = {old: new for old, new in waiting.items() if old not in found}

    def labelled(self, header: int | None, *, collecting: bool = False) -> "Grid":
        """The same grid, with messages naming its columns as the row `header` writes them."""
        cells = () if header is None else _clean(self.cells.row(header))
        twin = replace(self, labels=dict(enumerate(cells)), faults=[] if collecting else None)
        twin.__dict__["top"] = self.top
        return twin

    def filled(self) -> pl.Series:
        """Whether each row has anything in it."""
        return self.cells.select(pl.any_horizontal(pl.all() != "").fill_null(False)).to_series()

    def body(self, header: int | None, key: int) -> pl.Series:
        """The filled rows below `header`, less those that repeat its cell in column `key`."""
        rows = self.cells.select(pl.any_horizontal(trimmed(pl.all()) != "")).to_series().arg_true()
        if header is None:
            return rows
        rows = rows.filter(rows > header)
        return rows.filter(self.column(key, rows).ne_missing(self.cells.item(header, key)))

    def rows(self, at: pl.Series) -> Iterable[tuple[int, Row]]:
        return zip(at, map(_clean, self.cells[at].iter_rows()), strict=True)

    def column(self, at: int, rows: pl.Series) -> pl.Series:
        """The cells of a column in `rows`, which ascend."""
        whole = self.cells.to_series(at).alias("text")
        if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
            return whole.slice(rows[0], len(rows))
        return whole.gather(rows)

    def stack(self, columns: Sequence[int], rows: pl.Series) -> pl.DataFrame:
        """`row`, `col` and `text` of the cells, one column after another."""
        position = pl.int_range(len(rows) * len(columns), dtype=pl.UInt32)
        text = pl.concat([self.column(at, rows) for at in columns], rechunk=len(columns) > 1)
        return text.to_frame().with_columns(
            row=pl.concat([rows] * len(columns), rechunk=True).cast(pl.UInt32),
            col=pl.lit(pl.Series(columns, dtype=pl.UInt32)).gather(position // max(len(rows), 1)),
        )

    def label(self, at: int) -> str:
        return self.labels.get(at) or str(at + 1)

    def warn(self, sentence: str) -> None:
        self.notes.warn(f"{self.place}: {sentence}")

    def note_columns(self, columns: Mapping[str, int], evidence: str = "their headers") -> None:
        """Record which column was taken for each kind."""
        choice = ", ".join(f"{kind}: {self.label(col)}" for kind, col in columns.items())
        self.notes.decide("columns", choice, "--columns" if self.options.columns else evidence)

    def refusal(
        self,
        cause: str,
        remedy: str,
        row: int | None = None,
        col: int | None = None,
        series: str | None = None,
        *,
        code: str | None = None,
    ) -> InputError:
        """Make the error that refuses the file at a row or a cell.

        In `remedy`, {value}, {cell}, {line}, {column} and {series} become flags' arguments.
        """
        value = None if row is None or col is None else _clean([self.cells.item(row, col)])[0]

        def argument(blank: re.Match[str]) -> str:
            if blank[1] == "line":
                return quoted(self.in_part(self.lines[row or 0]))
            column = self.argument(col or 0)
            text = {"value": value, "series": series, "column": column, "cell": f"{column}:{value}"}
            return quoted(text[blank[1]] or "")

        return InputError(
            cause,
            _BLANK_IN_REMEDY.sub(argument, remedy),
            code=code,
            file=self.file,
            sheet=self.sheet,
            line=None if row is None else self.lines[row],
            column=None if col is None else self.label(col),
            value=value,
        )

    def argument(self, col: int) -> str:
        """How an option names a column: by its header if no other has it, else by number."""
        label = self.labels.get(col, "")
        is_clear = label and not label.isdecimal() and self._header_counts[label] == 1
        return label if is_clear else self.in_part(col + 1)

    @cached_property
    def _header_counts(self) -> Counter[str]:
        rows = (Counter(_clean(row)) for row in self.cells.head(HEADER_ROWS).iter_rows())
        return reduce(Counter.__or__, rows, Counter())

    def fault(self, cells: pl.DataFrame, cause: str, remedy: str, *, code: str) -> None:
        """Record `cells` that spoil only their own series, or refuse if none are collected."""
        if self.faults is None:
            self.refuse_any(cells, cause, remedy, code=code)
        elif cells.height:
            places = cells.select("row", "col").cast(pl.UInt32)
            self.faults.append(Fault(places, cause, remedy, code))

    def refuse_faults(self) -> None:
        """Refuse at the first recorded fault, if there is one."""
        for fault in self.faults or ():
            self.refuse_any(fault.cells, fault.cause, fault.remedy, code=fault.code)

    def refuse_any(self, cells: pl.DataFrame, cause: str, remedy: str, *, code: str) -> None:
        """Refuse at the first of `cells` (a frame with `row` and `col`), if there is one."""
        if cells.height:
            row, col = cells.select("row", "col").sort("row", "col").row(0)
            more = f" ({cells.height - 1:,} more like it)" if cells.height > 1 else ""
            raise self.refusal(cause + more, remedy, row, col, code=code)

    def skip_or_raise(self, series_id: str | None, error: InputError) -> None:
        """Raise `error`, unless --skip-bad-series lets its series be left out instead."""
        if not self.options.skip_bad_series or series_id is None:
            raise error
        self.notes.skipped.setdefault(series_id, error)

    def no_table(self, cause: str, remedy: str = CHECK_FILE, code: str = "") -> NoTableError:
        return NoTableError(cause, remedy, code=code, file=self.file, sheet=self.sheet)


def quoted(argument: str) -> str:
    """Quote an argument as it must be typed in a shell."""
    return argument if argument.isalnum() else shlex.quote(argument[:200])


def tidied(text: pl.Expr) -> pl.Expr:
    """Normalise a name or an id, whichever way its accents and spaces were encoded."""
    return trimmed(text).str.normalize("NFC").str.replace_all("\xa0", " ", literal=True)


def whole_ids(ids: pl.Expr) -> pl.Expr:
    """Strip the .0 from ids that all end in it, as a data frame turned them into floats."""
    are_floats = ids.str.contains(r"^\d+\.0$").all()
    return pl.when(are_floats).then(ids.str.strip_suffix(".0")).otherwise(ids)


def check_shape(height: int, width: int, file: str) -> None:
    limits.check_limit(width, limits.MAX_COLUMNS, "columns", file)
    limits.check_limit(height * width, limits.MAX_CELLS, "cells", file)


def row_numbers(rows: Iterable[int]) -> pl.Series:
    return pl.Series("row", list(rows), dtype=pl.UInt32)


def _clean(row: Iterable[str | None]) -> Row:
    return tuple(cell.strip(_PADDING) if cell else "" for cell in row)
