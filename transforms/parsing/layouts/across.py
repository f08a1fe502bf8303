"""Read tables whose months run across: a year-by-month grid, or funds down and dates across."""

import re
from dataclasses import dataclass
from itertools import islice, pairwise
from statistics import median

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.schemas.months import index_month
from hedgescore.transforms.parsing.cells import dates, vocabulary
from hedgescore.transforms.parsing.cells.dates import FEWEST_IN_A_RUN, spelling, year_of
from hedgescore.transforms.parsing.cells.grid import Grid, Row, row_numbers
from hedgescore.transforms.parsing.cells.numbers import NumberReader, is_blank
from hedgescore.transforms.parsing.cells.vocabulary import MEASURES, TOTALS, kind_of, month_number
from hedgescore.transforms.parsing.layouts import series_table
from hedgescore.transforms.parsing.layouts.blocks import report_skipped
from hedgescore.transforms.parsing.layouts.date_columns import MONTH_TO_QUARTER, is_number
from hedgescore.transforms.parsing.layouts.headers import facts_above, text_of
from hedgescore.transforms.parsing.layouts.ids import key_kind
from hedgescore.transforms.parsing.layouts.series_table import KEYS, SeriesTable, owned_faults

_RETURN = re.compile(r"[-+−(]?(\d{1,3}[.,](?!(19|20)\d\d$)\d+|0[.,]\d+)[%)]*")
# Such as `X2020.01.31`, or `Monthly Return 2020-01 USD`.
_DATE_IN_HEADER = re.compile(
    r"(?i)(?:x(?=\d{4})|(?:(?:monthly|net|total)[ _])*(?:return|ret|ror)[ _])"
    r"(.+?)(?: [a-z]{3}| base currency)?"
)
_YEAR = r"^\s*(19|20)\d\d\s*$"
_TWELVE_MONTHS = list(range(1, 13))
_LAYOUTS = {
    "months": "grid: years down, months across",
    "years": "grid: months down, years across",
    "dates": "transposed: series down, dates across",
}
# The share of the columns from the first date to the last that must be dates.
_DATED_COLUMNS = 0.7
# A row of years may also have a label and a total.
_BESIDE_YEARS = 2
# A total printed to 0.01% is within this of its months. One near zero may match by chance.
_PRINTED_WITHIN, _CLEAR_OF_ZERO = 0.00011, 20
# The cells of each column that is no period.
_Labels = dict[int, list[str]]


@dataclass(frozen=True)
class Axis:
    """A header row of `periods`: each column's month number or year, or 0 for a whole date."""

    form: str
    periods: dict[int, int]


def axis_of(row: Row) -> Axis | None:
    """How a row names periods across its columns: as `months`, `dates` or `years`."""
    cells = {col: cell for col, cell in enumerate(row) if cell}
    if not cells or sum(bool(_RETURN.fullmatch(c)) for c in islice(cells.values(), 50)) > 1:
        return None
    return _month_axis(cells) or _year_axis(cells) or _date_axis(cells)


def _month_axis(cells: dict[int, str]) -> Axis | None:
    named = {c: n for c, cell in cells.items() if (n := month_number(re.sub(r"\(?%\)?", "", cell)))}
    if len(set(named.values())) >= FEWEST_IN_A_RUN and len(named) >= len(cells) / 3:
        return Axis("months", named)
    number = re.compile(r"(?i)(?:m|month ?)?(\d\d?)(?:\.0)?")
    numbered = {c: int(found[1]) for c, cell in cells.items() if (found := number.fullmatch(cell))}
    return Axis("months", numbered) if list(numbered.values()) == _TWELVE_MONTHS else None


def _year_axis(cells: dict[int, str]) -> Axis | None:
    years = {col: year for col, cell in cells.items() if (year := year_of(cell))}
    is_axis = len(set(years.values())) == len(years) >= max(len(cells) - _BESIDE_YEARS, 1)
    return Axis("years", years) if is_axis else None


def _date_axis(cells: dict[int, str]) -> Axis | None:
    spelt = {col: day for col, cell in cells.items() if (day := spelling(_date_in(cell)))}
    written = {col: day for col, day in spelt.items() if day.form not in ("serial", "compact")}
    # Beside one written date, 20100.5 is that day's level and not a date of Excel's.
    spelt = written if len(written) == 1 else spelt
    axis = Axis("dates", dict.fromkeys(spelt, 0))
    kinds = {kind_of(cell) for col, cell in islice(cells.items(), 30) if col not in spelt}
    if len(spelt) == 1 and kinds & {"id", "name"} and kinds <= set(KEYS):
        # One month's delivery, such as `Fund, Jan-20`.
        return axis if dates.is_written_date(cells[min(spelt)]) else None
    distinct = {cells[col] for col in spelt}
    if len(distinct) <= 1 or len(spelt) < (max(spelt) - min(spelt)) * _DATED_COLUMNS:
        return None
    days = {col: found.day for col, found in spelt.items() if found.day}
    if "year" in kinds and [day.month for day in days.values()] == _TWELVE_MONTHS:
        # Dates of any year, formatted to show only the month.
        return Axis("months", dict(zip(days, _TWELVE_MONTHS, strict=True)))
    if written:
        return axis
    step = median(abs((later - earlier).days) for earlier, later in pairwise(days.values()))
    return axis if MONTH_TO_QUARTER[0] <= step <= MONTH_TO_QUARTER[1] else None


def _date_in(header: str) -> str:
    found = _DATE_IN_HEADER.fullmatch(header)
    return found[1] if found else header


def find_axis(grid: Grid) -> tuple[int, Axis] | None:
    """The first row that names periods and has numbers below them."""
    for at, row in enumerate(grid.top[:100]):
        if (axis := axis_of(row)) is None:
            continue
        below = grid.top[at + 1 : at + 14]
        if axis.form == "years":
            if sum(any(map(month_number, row[:3])) for row in below) >= FEWEST_IN_A_RUN:
                return at, axis
        elif any(is_number(row[col]) for row in below[:4] for col in axis.periods):
            return at, axis
    return None


def read_across(grid: Grid, first: int, axis: Axis) -> list[SeriesTable]:
    """Return a table for the header row `first`, and for each later row that names periods."""
    tables = []
    above = [row for row in map(grid.row, range(first)) if any(row)]
    header, body, words = first, list[int](), list[Row]()
    filled = grid.filled().arg_true()
    for at, row in grid.rows(filled.filter(filled > first)):
        figures = any(is_number(row[col]) for col in axis.periods)
        cells = [row[col] for col in axis.periods]
        might_head = not any(_RETURN.fullmatch(cell) for cell in cells[:24])
        is_month_row = axis.form == "years" and any(map(month_number, row[:3]))
        is_year_row = axis.form == "months" and any(map(year_of, row[: min(axis.periods)]))
        again = axis_of(row) if might_head and not is_month_row else None
        if again and again.form == axis.form:
            if words or row != grid.row(header):
                tables += _AcrossBlock(grid, header, axis, above).read(body)
                above, header, axis, body, words = words, at, again, [], []
        elif figures or sum(not is_blank(cell) for cell in cells) > 1 or is_year_row:
            body.append(at)
            words = []
        elif not (any(cells) and any(row[: min(axis.periods)]) and all(map(is_blank, cells))):
            words.append(row)
    return tables + _AcrossBlock(grid, header, axis, above).read(body)


class _AcrossBlock:
    """One header row and the rows of numbers below it."""

    def __init__(self, grid: Grid, header: int, axis: Axis, above: list[Row]) -> None:
        self._grid, self._at, self._axis = grid.labelled(header, collecting=True), header, axis
        self._header, self._above = grid.row(header), above
        self._reader = NumberReader(self._grid, nan_is_blank=True)
        self._labels = [col for col in range(grid.width) if col not in axis.periods]

    def read(self, body: list[int]) -> list[SeriesTable]:
        if not body:
            return []
        grid, axis = self._grid, self._axis
        rows = row_numbers(body)
        cells = {c: [(cell or "").strip() for cell in grid.column(c, rows)] for c in self._labels}
        self._check_header(cells)
        period = None if axis.form == "dates" else self._period_column(cells)
        # A column may say of each row whether it holds returns, NAVs or AUM.
        fields = (col for col in cells if all(kind_of(cell) in MEASURES for cell in cells[col]))
        field = next((col for col in fields if col != period), None)
        keys = self._keys(cells, (period, field))
        periods = self._periods(body, cells, period, keys.get("id", keys.get("name")))
        if (rows := row_numbers(periods)).is_empty():
            return []
        evidence = f"line {grid.lines[self._at]} names the {axis.form}"
        grid.notes.decide("layout", _LAYOUTS[axis.form], evidence)
        corner = " ".join(self._header[col] for col in self._labels if col < min(axis.periods))
        shared = facts_above(self._above) | {"header": corner}
        codes, series = series_table.series_of_rows(grid, keys, rows, shared)
        key = keys.get(key_kind(keys) or "")
        if codes.has_nulls():
            raise series_table.unnamed_row(grid, rows.filter(codes.is_null())[0], key)
        frame = self._numbers(rows, codes, list(periods.values()))
        titles = tuple(map(text_of, self._above))
        if period is not None and self._header[period] and not kind_of(self._header[period]):
            titles += (self._header[period],)
        faults = owned_faults(grid, pl.DataFrame({"row": rows, "series": codes}))
        table = SeriesTable(grid, frame, series, titles, faults=faults, key_column=key)
        return [table] if field is None else series_table.by_measure(table, field)

    def _unclear(self, cause: str, remedy: str, col: int | None = None) -> InputError:
        return self._grid.refusal(cause, remedy, self._at, col, code="unclear_date")

    def _check_header(self, cells: _Labels) -> None:
        """Refuse numbers among the periods under a header that is not one: a month misspelt."""
        first, last = min(self._axis.periods), max(self._axis.periods)
        whole = self._axis.form == "months" and len(self._axis.periods) == 12
        for col, column in cells.items():
            cell = self._header[col]
            is_known = kind_of(cell) or vocabulary.is_summary(cell) or year_of(cell)
            if is_known or not first - 1 <= col <= last + 1:
                continue
            outside = not first < col < last
            has_numbers = any(is_number(each) and re.search(r"[.,]\d", each) for each in column)
            if not has_numbers or (outside and (whole or vocabulary.is_derived(cell))):
                continue
            if not (outside and self._axis.form == "dates" and re.fullmatch(r"\D+", cell)):
                remedy = "Give --replace {value}=MONTH, or" if cell else "Give"
                cause = "this header is not a month, but has numbers below it"
                raise self._unclear(cause, remedy + " --skip-columns {column}", col)
            self._grid.warn(f"column {cell} is no month, and was not read.")

    def _period(self, cell: str, col: int) -> int | None:
        if self._axis.form == "years":
            return month_number(cell)
        is_headed = kind_of(self._header[col]) == "year"
        return dates.headed_year(cell) if is_headed else year_of(cell, short=col == 0)

    def _period_column(self, cells: _Labels) -> int:
        """The column that has the years of a grid (or its months, if the years run across)."""

        def merit(col: int) -> tuple[bool, int]:
            full = [cell for cell in cells[col] if len(cell) > 1 and self._period(cell, col)]
            named = kind_of(self._header[col]) == "year"
            return named and bool(full), sum(len(cell) for cell in full)

        usable = [col for col in cells if kind_of(self._header[col]) not in ("id", "aum", "ytd")]
        best = max(usable, key=merit, default=None)
        if best is None or not merit(best)[1]:
            remedy = "Give each month's header its year, as in --replace Jan=2020-01"
            raise self._unclear("the grid does not say its years", remedy)
        return best

    def _keys(self, cells: _Labels, taken: tuple[int | None, ...]) -> dict[str, int]:
        free = [col for col in cells if col not in taken and any(cells[col])]
        keys: dict[str, int] = {}
        for col in sorted(free, key=lambda col: vocabulary.meaning(self._header[col])[1]):
            if (kind := kind_of(self._header[col])) in KEYS:
                keys.setdefault(kind, col)
        keys |= self._grid.id_key
        if "id" in keys or "name" in keys:
            return keys
        left = [c for c in free if c < min(self._axis.periods) and c not in keys.values()]
        left = [col for col in left if kind_of(self._header[col]) in ("", "date", "month")]
        worded = [col for col in left if any(cell and not is_number(cell) for cell in cells[col])]
        if self._axis.form == "dates":
            worded = worded or left
        return keys | {"name": worded[0]} if worded else keys

    def _periods(
        self, body: list[int], cells: _Labels, period: int | None, key: int | None
    ) -> dict[int, int]:
        """The year (or month) of each row of data. Rows of totals are left out."""
        found, totals, last = {}, [], None
        for place, at in enumerate(body):
            name = "" if key is None else cells[key][place].lower()
            label = "" if period is None else cells[period][place]
            number = 0 if period is None else self._period(label, period)
            if number is None and name and not label:
                number = last  # a year written once, for the fund and then its benchmark
            # Of a name, only the bare word counts: Total Return Fund is a fund.
            if not number and (name in TOTALS or vocabulary.is_summary(label)):
                totals.append(at)
            elif number is not None:
                found[at] = last = number
            elif any(is_number(self._grid.row(at)[col]) for col in self._axis.periods):
                cause = "this is not a " + ("month" if self._axis.form == "years" else "year")
                remedy = "Give --replace {value}=RIGHT, or --skip-rows {line}"
                remedy = remedy if label else "Give --skip-rows {line}"
                raise self._grid.refusal(cause, remedy, at, period, code="not_a_date")
        report_skipped(self._grid, totals, [])
        return found

    def _across(self) -> list[int]:
        """Each column's year or month. In a fiscal year, months count on past 12 or back from 1."""
        months = list(self._axis.periods.values())
        is_year = self._axis.form == "months" and len(months) == 12
        if not is_year or months[0] == 1 or any(b != a % 12 + 1 for a, b in pairwise(months)):
            return months
        if self._grid.options.dated_by is None:
            cause = "the grid's years do not start in January, so each month's year is unclear"
            remedy = "Give --dated-by start if a row's year is that of its first month, "
            remedy += "or --dated-by end if of its last"
            raise self._unclear(cause, remedy, min(self._axis.periods))
        first = months[0] - 12 * (self._grid.options.dated_by == "end")
        return list(range(first, first + 12))

    def _numbers(self, rows: pl.Series, codes: pl.Series, periods: list[int]) -> pl.DataFrame:
        grid, axis, columns = self._grid, self._axis, list(self._axis.periods)
        cells = grid.stack(columns, rows)
        down, across = pl.int_range(pl.len()) % len(rows), pl.int_range(pl.len()) // len(rows)
        if axis.form == "dates":
            texts = [_date_in(self._header[col]) for col in columns]
            heads = pl.DataFrame({"row": self._at, "col": columns, "text": texts})
            days = dates.read_dates(heads, grid)
            date = pl.lit(days).gather(across)
        else:
            of_row = pl.lit(pl.Series(periods)).gather(down)
            of_column = pl.lit(pl.Series(self._across())).gather(across)
            year, month = (of_row, of_column) if axis.form == "months" else (of_column, of_row)
            date = index_month(year * 12 + month - 1)
        frame = cells.select("row", "col", date=date, series=pl.lit(codes).gather(down))
        frame = frame.hstack(self._reader.read(cells, "value")).drop_nulls("number")
        return self._with_totals(frame, rows) if axis.form == "months" else frame

    def _with_totals(self, frame: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
        """Add each year's total, as `ytd` on its last month."""
        grid, axis = self._grid, self._axis
        after = (col for col in self._labels if col > max(axis.periods))
        headed = (col for col in after if kind_of(self._header[col]) in ("ytd", "year"))
        totals = [col for col in headed if not grid.column(col, rows).str.contains(_YEAR).any()]
        # A fiscal year's total is no check on a calendar year's months.
        if not totals or self._across() != list(axis.periods.values()):
            return frame
        cells = grid.stack(totals[:1], rows)
        ytd = self._reader.read(cells, "ytd").select(row=rows, ytd="number", ytd_percent="percent")
        is_last = pl.col("date") == pl.col("date").max().over("row")
        frame = frame.join(ytd, on="row", maintain_order="left")
        bad = _slipped_totals(frame.filter(pl.col("ytd").is_null()))
        cause = "this is the total of the row's other months, so the row's cells have slipped left"
        remedy = "Give --skip-rows {line}; or, if the months before it are right, --replace {cell}="
        grid.fault(bad, cause, remedy, code="malformed_row")
        return frame.with_columns(ytd=pl.when(is_last).then("ytd"))


def _slipped_totals(cells: pl.DataFrame) -> pl.DataFrame:
    """The cells that end a grid's row and equal its earlier cells compounded, in either unit.

    Text taken from a PDF loses empty cells, which puts a part year's total under a month.
    """
    number = pl.col("number")

    def is_total(ret: pl.Expr) -> pl.Expr:
        error = (1 + ret - (1 + ret).cum_prod().shift()).abs()
        return (error <= _PRINTED_WITHIN) & (ret.abs() > _CLEAR_OF_ZERO * _PRINTED_WITHIN)

    is_last = (number.cum_count() == pl.len()) & (pl.len() >= FEWEST_IN_A_RUN)
    found = cells.filter((is_last & (is_total(number / 100) | is_total(number))).over("row"))
    # Among many rows without a total, one may match by chance.
    return found if 4 * found.height >= cells["row"].n_unique() else found.clear()
