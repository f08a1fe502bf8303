"""Tables whose months run across: a year-by-month grid, or funds down and dates across."""

import re
from dataclasses import dataclass
from itertools import islice, pairwise
from statistics import median

import polars as pl

from hedgescore.schemas.months import index_month
from hedgescore.schemas.options import ReadOptions
from hedgescore.transforms.parsing.cells.dates import is_written_date, read_dates, spelling, year_of
from hedgescore.transforms.parsing.cells.grid import Grid, Row, row_numbers
from hedgescore.transforms.parsing.cells.numbers import NumberReader, is_blank
from hedgescore.transforms.parsing.cells.vocabulary import (
    MEASURES,
    TOTALS,
    is_derived,
    is_summary,
    kind_of,
    meaning,
    month_number,
)
from hedgescore.transforms.parsing.layouts.blocks import report_skipped, text_of
from hedgescore.transforms.parsing.layouts.date_columns import is_figure
from hedgescore.transforms.parsing.layouts.faults import owned_faults
from hedgescore.transforms.parsing.layouts.headers import facts_above
from hedgescore.transforms.parsing.layouts.series_table import (
    KEYS,
    NAMES_NO_SERIES,
    SeriesTable,
    by_measure,
    series_of_rows,
)
from hedgescore.transforms.parsing.notes import Notes

_RETURN = re.compile(r"[-+−(]?(\d{1,3}[.,](?!(19|20)\d\d$)\d+|0[.,]\d+)[%)]*")


# Such as `X2020.01.31`, or `Monthly Return 2020-01 USD`.
_DATE_IN_HEADER = re.compile(
    r"(?i)(?:x(?=\d{4})|(?:(?:monthly|net|total)[ _])*(?:return|ret|ror)[ _])"
    r"(.+?)(?: [a-z]{3}| base currency)?"
)


@dataclass(frozen=True)
class Axis:
    """A header row. `periods` has each column's month number or year, or 0 for a whole date."""

    form: str
    periods: dict[int, int]


def axis_of(row: Row) -> Axis | None:
    """How a row names periods across its columns: as `months`, `dates` or `years`."""
    cells = {col: cell for col, cell in enumerate(row) if cell}
    if not cells or sum(bool(_RETURN.fullmatch(c)) for c in islice(cells.values(), 50)) > 1:
        return None
    named = {
        col: n for col, cell in cells.items() if (n := month_number(re.sub(r"\(?%\)?", "", cell)))
    }
    if len(set(named.values())) >= 3 and len(named) >= len(cells) / 3:
        return Axis("months", named)
    numbered = {
        col: int(found[1])
        for col, cell in cells.items()
        if (found := re.fullmatch(r"(?i)(?:m|month ?)?(\d\d?)(?:\.0)?", cell))
    }
    if list(numbered.values()) == list(range(1, 13)):
        return Axis("months", numbered)
    years = {col: year for col, cell in cells.items() if (year := year_of(cell))}
    if years and len(years) >= len(cells) - 2 and len(set(years.values())) == len(years):
        return Axis("years", years)
    spelt = {col: day for col, cell in cells.items() if (day := spelling(_date_in(cell)))}
    if sum(day.form not in ("serial", "compact") for day in spelt.values()) == 1:
        # Beside one written date, 20100.5 is that day's level and not a date of Excel's.
        spelt = {col: day for col, day in spelt.items() if day.form not in ("serial", "compact")}
    kinds = {kind_of(cell) for col, cell in islice(cells.items(), 30) if col not in spelt}
    if len(spelt) == 1 and kinds & {"id", "name"} and kinds <= set(KEYS):
        # One month's delivery, such as `Fund, Jan-20`.
        return (
            Axis("dates", dict.fromkeys(spelt, 0)) if is_written_date(cells[min(spelt)]) else None
        )
    if len({cells[col] for col in spelt}) < 2 or len(spelt) < (max(spelt) - min(spelt)) * 0.7:
        return None
    months = {col: found.day.month for col, found in spelt.items() if found.day}
    if "year" in kinds and list(months.values()) == list(range(1, 13)):
        return Axis("months", months)  # dates of any year, formatted to show only the month

    if all(found.form in ("compact", "serial") for found in spelt.values()):
        days = [found.day for found in spelt.values() if found.day]
        steps = [abs((later - earlier).days) for earlier, later in pairwise(days)]
        if not 28 <= median(steps) <= 93:
            return None
    return Axis("dates", dict.fromkeys(spelt, 0))


def _date_in(header: str) -> str:
    found = _DATE_IN_HEADER.fullmatch(header)
    return found[1] if found else header


def find_axis(grid: Grid) -> tuple[int, Axis] | None:
    """The first row that names periods and has numbers below them."""
    for at, row in enumerate(grid.top[:100]):
        axis = axis_of(row)
        if axis is None:
            continue
        below = grid.top[at + 1 : at + 14]
        if axis.form == "years":
            if sum(any(map(month_number, row[:3])) for row in below) >= 3:
                return at, axis
        elif any(is_figure(row[col]) for row in below[:4] for col in axis.periods):
            return at, axis
    return None


def read_across(
    grid: Grid, first: int, axis: Axis, options: ReadOptions, notes: Notes
) -> list[SeriesTable]:
    tables = []
    above = [row for row in map(grid.row, range(first)) if any(row)]
    header, body, words = first, list[int](), list[Row]()
    filled = grid.filled().arg_true()
    for at, row in grid.rows(filled.filter(filled > first)):
        figures = any(is_figure(row[col]) for col in axis.periods)
        cells = [row[col] for col in axis.periods]
        might_head = not any(_RETURN.fullmatch(cell) for cell in cells[:24])
        again = axis_of(row) if might_head else None
        if (
            again
            and again.form == axis.form
            and (axis.form != "years" or not any(map(month_number, row[:3])))
        ):
            if words or row != grid.row(header):
                tables += _Block(grid, header, axis, above, options, notes).read(body)
                above, header, axis, body, words = words, at, again, [], []
        elif figures or sum(not is_blank(cell) for cell in cells) > 1 or _is_year_row(row, axis):
            body.append(at)
            words = []
        elif (
            all(not cell for cell in cells)
            or not any(row[: min(axis.periods)])
            or not all(map(is_blank, cells))
        ):
            words.append(row)
    return tables + _Block(grid, header, axis, above, options, notes).read(body)


def _is_year_row(row: Row, axis: Axis) -> bool:
    return axis.form == "months" and any(map(year_of, row[: min(axis.periods)]))


class _Block:
    """One header row and the rows of numbers below it."""

    def __init__(
        self,
        grid: Grid,
        header: int,
        axis: Axis,
        above: list[Row],
        options: ReadOptions,
        notes: Notes,
    ) -> None:
        self._grid, self._at, self._axis = grid.labelled(header, collecting=True), header, axis
        self._header, self._above = grid.row(header), above
        self._options, self._notes = options, notes
        self._labels = [col for col in range(grid.width) if col not in axis.periods]

    def read(self, body: list[int]) -> list[SeriesTable]:
        if not body:
            return []
        grid, axis = self._grid, self._axis
        cells = dict(zip(self._labels, self._label_cells(body), strict=True))
        self._check_header(cells)
        period = None if axis.form == "dates" else self._period_column(cells)
        field = self._field_column(cells, period)
        keys = self._keys(cells, (period, field))
        periods = self._periods(body, cells, period, keys)
        rows = row_numbers(periods)
        if rows.is_empty():
            return []
        form = {
            "months": "grid: years down, months across",
            "years": "grid: months down, years across",
        }
        self._notes.decide(
            "layout",
            form.get(axis.form, "transposed: series down, dates across"),
            f"line {grid.lines[self._at]} names the {axis.form}",
        )
        corner = " ".join(self._header[col] for col in self._labels if col < min(axis.periods))
        shared = facts_above(self._above) | {"header": corner}
        codes, series = series_of_rows(grid, keys, rows, shared, self._notes)
        if codes.has_nulls():
            unnamed = rows.filter(codes.is_null())[0]
            raise grid.refusal(*NAMES_NO_SERIES, unnamed, min(keys.values()))
        frame = self._numbers(rows, codes, list(periods.values()))
        titles = tuple(map(text_of, self._above))
        if period is not None and self._header[period] and not kind_of(self._header[period]):
            titles += (self._header[period],)
        faults = owned_faults(grid, pl.DataFrame({"row": rows, "series": codes}))
        table = SeriesTable(grid, frame, series, titles, faults=faults)
        return [table] if field is None else by_measure(table, field)

    def _label_cells(self, body: list[int]) -> list[list[str]]:
        rows = row_numbers(body)
        return [
            [(cell or "").strip() for cell in self._grid.column(col, rows)] for col in self._labels
        ]

    def _check_header(self, cells: dict[int, list[str]]) -> None:
        """Numbers among the periods, under a header that is not one, are a month misspelt."""
        first, last = min(self._axis.periods), max(self._axis.periods)
        whole = self._axis.form == "months" and len(self._axis.periods) == 12
        for col, column in cells.items():
            cell = self._header[col]
            if (
                not first - 1 <= col <= last + 1
                or kind_of(cell)
                or is_summary(cell)
                or year_of(cell)
            ):
                continue
            outside = not first < col < last
            has_numbers = any(is_figure(each) and re.search(r"[.,]\d", each) for each in column)
            if not has_numbers or (outside and (whole or is_derived(cell))):
                continue
            if outside and self._axis.form == "dates" and cell and not re.search(r"\d", cell):
                self._notes.warn(
                    f"{self._grid.place}: column {cell} is no month, and was not read."
                )
            else:
                raise self._grid.refusal(
                    "this header is not a month, but has numbers below it",
                    "Give --replace {value}=MONTH, or --skip-columns {column}"
                    if cell
                    else "Give --skip-columns {column}",
                    self._at,
                    col,
                )

    def _period(self, cell: str, col: int) -> int | None:
        if self._axis.form == "years":
            return month_number(cell)
        return year_of(cell, short=col == 0 or kind_of(self._header[col]) == "year")

    def _period_column(self, cells: dict[int, list[str]]) -> int:
        """The column that has the years of a grid (or its months, if the years run across)."""

        def merit(col: int) -> tuple[bool, int]:
            full = [cell for cell in cells[col] if len(cell) > 1 and self._period(cell, col)]
            named = kind_of(self._header[col]) == "year"
            return named and bool(full), sum(len(cell) for cell in full)

        usable = [col for col in cells if kind_of(self._header[col]) not in ("id", "aum", "ytd")]
        best = max(usable, key=merit, default=None)
        if best is None or not merit(best)[1]:
            remedy = "Give each month's header its year, as in --replace Jan=2020-01"
            raise self._grid.refusal("the grid does not say its years", remedy, self._at)
        return best

    def _field_column(self, cells: dict[int, list[str]], period: int | None) -> int | None:
        """A column that says of each row whether it holds returns, NAVs or AUM."""
        for col, column in cells.items():
            if col != period and all(kind_of(cell) in MEASURES for cell in column):
                return col
        return None

    def _keys(self, cells: dict[int, list[str]], taken: tuple[int | None, ...]) -> dict[str, int]:
        free = [col for col in cells if col not in taken and any(cells[col])]
        keys: dict[str, int] = {}
        for col in sorted(free, key=lambda col: meaning(self._header[col])[1]):
            if (kind := kind_of(self._header[col])) in KEYS:
                keys.setdefault(kind, col)
        if "id" in keys or "name" in keys:
            return keys
        left = [c for c in free if c < min(self._axis.periods) and c not in keys.values()]
        left = [col for col in left if kind_of(self._header[col]) in ("", "date", "month")]
        worded = [col for col in left if any(cell and not is_figure(cell) for cell in cells[col])]
        if self._axis.form == "dates":
            worded = worded or left
        return keys | {"name": worded[0]} if worded else keys

    def _periods(
        self, body: list[int], cells: dict[int, list[str]], period: int | None, keys: dict[str, int]
    ) -> dict[int, int]:
        """The year (or month) of each row of data. Rows of totals are left out."""
        found, totals, last = {}, [], None
        key = keys.get("id", keys.get("name"))
        for place, at in enumerate(body):
            if period is None:
                # Only a bare word: Total Return Fund is a fund.
                label = "" if key is None else cells[key][place].lower()
                is_total = label in TOTALS
                number: int | None = 0
            else:
                label = cells[period][place]
                number = self._period(label, period)
                if not label and key is not None and cells[key][place]:
                    number = last  # a year written once, for the fund and then its benchmark
                name = "" if key is None else cells[key][place].lower()
                is_total = number is None and (is_summary(label) or name in TOTALS)
            if is_total:
                totals.append(at)
            elif number is not None:
                found[at] = last = number
            elif any(is_figure(self._grid.row(at)[col]) for col in self._axis.periods):
                what = "a month" if self._axis.form == "years" else "a year"
                remedy = "Give --replace {value}=RIGHT, or --skip-rows {line}"
                remedy = remedy if label else "Give --skip-rows {line}"
                raise self._grid.refusal(f"this is not {what}", remedy, at, period)
        report_skipped(self._grid, totals, [], self._notes)
        return found

    def _across(self) -> list[int]:
        """Each column's year or month. In a fiscal year, months count on past 12 or back from 1."""
        months = list(self._axis.periods.values())
        is_year = self._axis.form == "months" and len(months) == 12
        if not is_year or months[0] == 1 or any(b != a % 12 + 1 for a, b in pairwise(months)):
            return months
        if self._options.dated_by is None:
            raise self._grid.refusal(
                "the grid's years do not start in January, so each month's year is unclear",
                "Give --dated-by start if a row's year is that of its first month, "
                "or --dated-by end if of its last",
                self._at,
                min(self._axis.periods),
            )
        first = months[0] - 12 * (self._options.dated_by == "end")
        return list(range(first, first + 12))

    def _numbers(self, rows: pl.Series, codes: pl.Series, periods: list[int]) -> pl.DataFrame:
        grid, axis = self._grid, self._axis
        columns = list(axis.periods)
        reader = NumberReader(grid, self._notes, nan_is_blank=True, mark=self._options.decimal_mark)
        cells = grid.stack(columns, rows)
        down, across = pl.int_range(pl.len()) % len(rows), pl.int_range(pl.len()) // len(rows)
        if axis.form == "dates":
            texts = {
                "row": self._at,
                "col": columns,
                "text": [_date_in(self._header[c]) for c in columns],
            }
            days = read_dates(pl.DataFrame(texts), grid, self._options.date_order, self._notes)
            date = pl.lit(days).gather(across)
        else:
            of_row = pl.lit(pl.Series(periods)).gather(down)
            of_column = pl.lit(pl.Series(self._across())).gather(across)
            year, month = (of_row, of_column) if axis.form == "months" else (of_column, of_row)
            date = index_month(year * 12 + month - 1)
        frame = cells.select("row", "col", date=date, series=pl.lit(codes).gather(down))
        frame = frame.hstack(reader.read(cells, "value")).drop_nulls("number")
        totals = [
            col
            for col in self._labels
            if col > max(columns)
            and kind_of(self._header[col]) in ("ytd", "year")
            and not grid.column(col, rows).str.contains(r"^\s*(19|20)\d\d\s*$").any()
        ]
        # A fiscal year's total is no check on a calendar year's months.
        if axis.form != "months" or not totals or self._across() != list(axis.periods.values()):
            return frame
        cells = grid.stack(totals[:1], rows)
        ytd = reader.read(cells, "ytd").select(row=rows, ytd="number", ytd_percent="percent")
        is_last = pl.col("date") == pl.col("date").max().over("row")
        frame = frame.join(ytd, on="row", maintain_order="left")
        grid.fault(
            _slipped_totals(frame.filter(pl.col("ytd").is_null())),
            "this is the total of the row's other months, so the row's cells have slipped left",
            "Give --skip-rows {line}; or, if the months before it are right, --replace {cell}=",
        )
        return frame.with_columns(ytd=pl.when(is_last).then("ytd"))


def _slipped_totals(cells: pl.DataFrame) -> pl.DataFrame:
    """The cells that end a grid's row and equal its earlier cells compounded, in either unit.

    Text taken from a PDF loses empty cells, which puts a part year's total under a month.
    """
    number = pl.col("number")

    def is_total(scale: int, within: float) -> pl.Expr:
        before = ((1 + number / scale).cum_prod().shift() - 1) * scale
        return ((number - before).abs() <= within) & (number.abs() > 20 * within)

    is_last = (number.cum_count() == pl.len()) & (pl.len() > 2)
    found = cells.filter((is_last & (is_total(100, 0.011) | is_total(1, 0.00011))).over("row"))
    # Among many rows without a total, one may match by chance.
    return found if 4 * found.height >= cells["row"].n_unique() else found.clear()
