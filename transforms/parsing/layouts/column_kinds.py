"""Infer what each column beside the dates holds: a series, its NAV or AUM, a name, or nothing."""

import re
from dataclasses import dataclass, replace

import polars as pl

from hedgescore.schemas.errors import InputError
from hedgescore.transforms.parsing.cells import names, vocabulary
from hedgescore.transforms.parsing.cells.dates import FEWEST_IN_A_RUN
from hedgescore.transforms.parsing.cells.grid import Grid, trimmed
from hedgescore.transforms.parsing.cells.numbers import LOOKS_NUMERIC, blank, looks_numeric
from hedgescore.transforms.parsing.cells.vocabulary import field_rank, kind_of, meaning, squeezed
from hedgescore.transforms.parsing.layouts import column_plan
from hedgescore.transforms.parsing.layouts.column_plan import NAME_COLUMNS, Plan, SeriesColumns
from hedgescore.transforms.parsing.layouts.date_columns import DateColumns
from hedgescore.transforms.parsing.layouts.headers import Header
from hedgescore.transforms.parsing.layouts.ids import key_kind
from hedgescore.transforms.parsing.layouts.series_table import KEYS
from hedgescore.transforms.parsing.notes import some

_SAMPLE_ROWS = 2000
# In a long table dates repeat, and a column of names has one in nearly every row.
_MOST_DISTINCT_DATES, _NAMED_ROWS = 0.8, 0.9
_OPEN_HIGH_LOW = 3
_ROW_NUMBER = re.compile(r"(?i)#|unnamed.*|index|_*index_level.*")
_BESIDE = ("level", "aum", "ytd", "estimate", "currency", "units")
# The kinds of column that give a series' performance, best first.
_MEASURED = ("ret", "value", "level")
_OF_NUMBERS = ("series", *_MEASURED, "aum", "ytd")
# Tickers too, but not beside a column headed Close or NAV.
_CHART_LINES = ("ma", "sma", "ema", "wma", "rsi", "atr")
# Beside a better name, a column with one of these headers is the identifier.
_OWNERS = ("fund", "series")


@dataclass(frozen=True)
class ColumnProfile:
    """Counts of cells in a sample of a column."""

    filled: int = 0
    numeric: int = 0
    fractional: int = 0
    distinct: int = 0
    counts_rows: bool = False
    is_large: bool = False


def _profiles(grid: Grid, columns: list[int], rows: pl.Series) -> dict[int, ColumnProfile]:
    if not columns:
        return {}
    sample = rows.gather_every(len(rows) // _SAMPLE_ROWS + 1)
    text = pl.col("text")
    numeric, whole = text.str.contains(LOOKS_NUMERIC), text.cast(pl.Int32, strict=False)
    counts_up, counts_down = ((whole + sign * pl.col("place")).n_unique() == 1 for sign in (-1, 1))
    found = (
        grid.stack(columns, sample)
        .with_columns(trimmed(text), place=pl.lit(rows).search_sorted(pl.col("row")).cast(pl.Int64))
        .filter(~blank(text))
        .group_by("col")
        .agg(
            filled=pl.len(),
            numeric=numeric.sum(),
            fractional=(numeric & text.str.contains(r"[.,]\d*[1-9]|%|^[-−(]")).sum(),
            distinct=text.n_unique(),
            counts_rows=(whole.count() == len(sample)) & (counts_up | counts_down),
            is_large=text.str.contains(r"^[1-9](\d|[., ]\d{3}[.,])[^%]*$").all(),
        )
    )
    known = {col: ColumnProfile(*counts) for col, *counts in found.iter_rows()}
    return {col: known.get(col, ColumnProfile()) for col in columns}


def _is_about_prices(header: str) -> bool:
    is_line = names.is_chart_line(header) or names.is_chart_code(header)
    return is_line or names.is_company_figure(header) or squeezed(header) in _CHART_LINES


class ColumnPlanner:
    """Works out a table's columns from its header and a sample of its cells."""

    def __init__(self, grid: Grid, header: Header, dates: DateColumns, rows: pl.Series) -> None:
        self._grid, self._header, self._rows, self._dates = grid, header, rows, dates
        distinct = dates.texts[dates.lead].gather(rows).n_unique()
        self._dates_repeat = distinct <= _MOST_DISTINCT_DATES * len(rows)
        columns = sorted(set(range(grid.width)) - dates.columns)
        self._profiles = _profiles(grid, columns, rows)
        headed = {kind_of(header.cell(col)) for col in columns}
        self._has_prices, self._has_measure = "level" in headed, not headed.isdisjoint(_MEASURED)
        self._kinds = {col: self._kind(col) for col in columns}
        self._is_chosen = bool(grid.options.use)
        self._left_out: list[int] = []
        if use := grid.options.use:
            self._keep_only({name.strip().lower() for name in use})

    def _keep_only(self, wanted: set[str]) -> None:
        """Apply --use: keep only these columns of numbers, whatever they were taken for."""
        rows = (*self._header.names, *self._header.facts.values())
        found = False
        for col, kind in self._kinds.items():
            over = (self._grid.labels.get(col, ""), self._header.cell(col), *(r[col] for r in rows))
            if wanted.isdisjoint(map(str.lower, over)):
                self._kinds[col] = "other" if kind in _OF_NUMBERS else kind
                continue
            found = True
            if kind in ("other", "ytd") and self._profiles[col].numeric:
                self._kinds[col] = "series"
        if not found:
            raise self._grid.no_table("it has no column that --use names", "Correct --use")

    def plan(self) -> Plan:
        keys = self._keys()
        groups = column_plan.column_groups(self._header, self._kinds, self._dates)
        if key_kind(keys):
            series = [self._only_series()]
        elif groups:
            found = [(self._of_group(columns), facts) for columns, facts in groups]
            series = [replace(each, facts=facts) for each, facts in found if each]
        else:
            series = self._one_column_each()
        if not series:
            remedy = f"Check that it has returns or prices. {NAME_COLUMNS}"
            raise self._grid.no_table("no column of numbers was found beside the dates", remedy)
        used = {*keys.values(), *(col for each in series for col in each.columns)}
        if unused := [c for c, p in self._profiles.items() if c not in used and p.filled]:
            why = "they hold no return, level or name"
            self._grid.notes.decide("columns not used", self._labels(unused), why)
        # Where headers are names, one that is also a word such as Assets may be a fund's.
        numbers = [c for c in unused if self._profiles[c].fractional and c not in self._left_out]
        are_names = not groups and any(self._kinds[each.value] == "series" for each in series)
        if numbers and not keys and are_names and not self._is_chosen:
            self._grid.notes.leave_out(
                f"{self._grid.place}: column {self._labels(numbers)} was not read as a series; "
                "if it is one, give --rename HEADER=NAME."
            )
        return Plan(series, keys if len(series) == 1 else {})

    def _kind(self, col: int) -> str:
        """A kind of the vocabulary, or `series`, `text` or `other`."""
        header, profile = self._header.cell(col), self._profiles[col]
        kind = kind_of(header)
        if col in self._grid.id_columns:
            return kind if kind in KEYS else "other"
        if self._is_row_number(col):
            return "other"
        if squeezed(header) == "total":
            return "series"  # only in a grid is it the year's
        if kind == "id" and not (profile.fractional and not self._has_measure):
            return kind
        if kind in _OF_NUMBERS or (kind in ("estimate", "units") and not profile.fractional):
            return kind
        if kind in KEYS and not profile.fractional:
            is_number = profile.numeric == profile.filled
            return kind if profile.filled and (self._has_measure or not is_number) else "series"
        if kind in ("year", "month", "date", "other") or (kind == "quote" and self._has_prices):
            return "other"
        if not profile.filled:
            return "series"
        is_label = self._has_measure and not profile.fractional
        if self._is_statistic(col) or (is_label and vocabulary.is_side_date(header)):
            return "other"
        if is_label and self._dates_repeat:
            return "text"  # whole numbers here can only be identifiers
        # One number makes a column a series, so that the text in it is refused and not skipped.
        mostly_text = profile.numeric <= profile.filled / 2 and self._dates_repeat
        return "text" if mostly_text or not profile.numeric else "series"

    def _is_row_number(self, col: int) -> bool:
        header, profile = self._header.cell(col), self._profiles[col]
        if len(self._profiles) == 1 or profile.fractional or profile.numeric < profile.filled:
            return False
        kind, comes_first = kind_of(header), col < self._dates.lead
        if header and not _ROW_NUMBER.fullmatch(header):
            could_count = kind == "id" or (kind in ("", "name") and comes_first)
            is_count = profile.counts_rows and profile.filled >= FEWEST_IN_A_RUN
            return could_count and is_count and not self._dates_repeat
        # A data frame's index, which filtering and sorting leave out of step.
        is_index = col == 0 and comes_first and self._header.main is not None and not kind
        if profile.counts_rows or not is_index:
            return profile.counts_rows
        is_keyed = any(kind_of(cell) in ("id", "name") for cell in self._header.cells[1:])
        return is_keyed or not self._dates_repeat

    def _is_statistic(self, col: int) -> bool:
        """Whether it is a running total, or a side table like `Mean, 1.6` in the header row."""
        header = self._header.cell(col)
        left = self._profiles.get(col - 1)
        beside_label = left is not None and not left.numeric and looks_numeric(header)
        beside_label = beside_label and vocabulary.is_summary(self._header.cell(col - 1))
        return beside_label or vocabulary.is_running_total(header)

    def _of_kind(self, *kinds: str, among: list[int] | None = None) -> list[int]:
        """The columns of these kinds, best first."""
        found = [col for col in among or self._kinds if self._kinds[col] in kinds]
        return sorted(found, key=lambda col: meaning(self._header.cell(col))[1])

    def _keys(self) -> dict[str, int]:
        keys = {kind: found[0] for kind in KEYS if (found := self._of_kind(kind))}
        for col in self._of_kind("name")[1:2]:
            if squeezed(self._header.cell(col)) in _OWNERS:
                keys.setdefault("id", col)
        keys |= self._grid.id_key
        if "id" in keys or "name" in keys:
            return keys
        sampled = max((profile.filled for profile in self._profiles.values()), default=0)
        full = {c: p for c, p in self._profiles.items() if p.filled >= _NAMED_ROWS * sampled}
        varied = [col for col in full if full[col].distinct > 1 or self._header.main is None]
        texts = [col for col in self._of_kind("text") if col in varied]
        if len(texts) == 1 and (self._dates_repeat or self._profiles[texts[0]].distinct == 1):
            return keys | {"name": texts[0]}
        if texts and len(self._numbers()) == 1:
            raise self._unclear("it is unclear whether this column names the series", texts[0])
        if len(self._numbers()) > 1 and not self._dates_repeat and not self._of_kind("ret"):
            return {}
        return keys

    def _numbers(self) -> list[int]:
        return [c for c in self._of_kind("ret", "value", "series") if self._profiles[c].filled]

    def _unclear(self, cause: str, col: int | None = None, remedy: str = "") -> InputError:
        if self._header.main is None:
            cause, col = "it has no header to say what its columns hold", None
        remedy = remedy or NAME_COLUMNS
        return self._grid.refusal(cause, remedy, self._header.main, col, code="unclear_columns")

    def _refuse_overflow(self, col: int) -> None:
        """Refuse a number with no header, which means that its row was divided wrongly."""
        cells = self._grid.stack([col], self._rows)
        self._grid.refuse_any(
            cells.filter(trimmed(pl.col("text")).str.contains(LOOKS_NUMERIC)),
            "this number has no header above it",
            "Give --skip-rows {line} if the row is divided wrongly, else --skip-columns {column} "
            "or --columns",
            code="malformed_row",
        )

    def _only_series(self) -> SeriesColumns:
        for col in self._of_kind("series", "text"):
            if self._header.main is not None and not self._header.cell(col):
                self._refuse_overflow(col)
        if series := self._measured(list(self._kinds)):
            return series
        numbers = self._numbers()
        headers = " ".join(map(self._header.cell, numbers))
        is_other = vocabulary.is_derived(headers) or re.search(r"(?i)asset|aum|size", headers)
        if len(numbers) != 1 or (is_other and not self._is_chosen):
            labels = self._labels(numbers) or "none has numbers"
            raise self._unclear(f"it is unclear which column holds the returns ({labels})")
        return SeriesColumns(numbers[0], None, self._beside(list(self._kinds), numbers[0]))

    def _measured(self, columns: list[int]) -> SeriesColumns | None:
        """The series whose column among `columns` has a header such as `Return` or `NAV`."""
        for kind in _MEASURED:
            headed = self._of_kind(kind, among=columns)
            filled = [col for col in headed if self._profiles[col].filled]
            if not (found := filled or (headed if kind == "level" or len(columns) == 1 else [])):
                continue
            ranks = [meaning(self._header.cell(col))[1] for col in found[:2]]
            if len(found) > 1 and ranks[0] == ranks[1]:
                remedy = "Give --skip-columns {column}, or --columns"
                raise self._unclear("two columns have this header", found[1], remedy)
            self._note_preference(found[0], found)
            holds = None if kind == "value" else kind
            return SeriesColumns(found[0], holds, self._beside(columns, found[0]))
        return None

    def _note_preference(self, best: int, among: list[int]) -> None:
        if others := self._labels([col for col in among if col != best]):
            self._grid.notes.decide("column", self._grid.label(best), f"preferred to {others}")

    def _labels(self, columns: list[int]) -> str:
        return some(dict.fromkeys(map(self._grid.label, columns)))

    def _beside(self, columns: list[int], value: int) -> dict[str, int]:
        kinds = (kind for kind in _BESIDE if kind != self._kinds[value])
        return {kind: found[0] for kind in kinds if (found := self._of_kind(kind, among=columns))}

    def _of_group(self, columns: list[int]) -> SeriesColumns | None:
        """The series in one ticker's columns. A total return is preferred to a price."""
        fields = self._of_kind("series", *_MEASURED, among=columns)
        ranks = {c: field_rank(self._header.cell(c)) for c in fields if self._profiles[c].numeric}
        best = max(ranks, key=lambda col: ranks[col], default=None)
        if best is None or self._kinds[best] != "series":
            series = self._measured(columns)
            # Terminals also call an index of total returns just `Total Return`.
            if series is None or series.holds != "ret" or not self._is_index(series.value):
                return series
            best = series.value
        if not ranks[best] and (len(ranks) > 1 or not self._is_chosen) and len(columns) > 1:
            fix = "If each column is a series, give --columns date,ret,ret,... (level for prices). "
            fix += "Else give --use a field that all have, or --rename {value}=ret or =level"
            raise self._unclear("it is unclear whether this column holds returns", best, fix)
        self._note_preference(best, list(ranks))
        beside = {kind: col for kind, col in self._beside(columns, best).items() if kind != "level"}
        return SeriesColumns(best, "level" if self._is_index(best) else None, beside)

    def _is_index(self, col: int) -> bool:
        header, profile = self._header.cell(col), self._profiles[col]
        is_total = "total" in header.lower() and not vocabulary.stated_units(header)
        return is_total and profile.is_large and profile.filled >= FEWEST_IN_A_RUN

    def _beside_own(self, own: SeriesColumns, others: list[SeriesColumns]) -> list[SeriesColumns]:
        """The column headed `Return` or `NAV`, and those of the `others` that are series too."""
        others = [each for each in others if self._profiles[each.value].fractional]
        if not self._is_chosen:
            # Beside a day's open, high and low, any other column is a line on the same chart.
            is_chart = list(map(kind_of, self._header.cells)).count("quote") >= _OPEN_HIGH_LOW
            headers = {each.value: self._header.cell(each.value) for each in others}
            lines = [col for col, text in headers.items() if is_chart or _is_about_prices(text)]
            derived = [col for col, text in headers.items() if vocabulary.is_derived(text)]
            others = [each for each in others if each.value not in lines + derived]
            if lines:
                self._left_out = lines
                self._grid.notes.leave_out(
                    f"{self._grid.place}: column {self._labels(lines)} is taken "
                    "for a statistic of the prices beside it, and was not read; --use reads it."
                )
        header = self._header.cell(own.value)
        if others and squeezed(header) == "totalreturn":
            own.facts = {"name": header}  # among names, this is one too
        elif others and not self._is_chosen:
            taken = f"column {self._labels([each.value for each in others])} is taken for a series"
            self._grid.warn(f"{taken} beside {header!r}; --skip-columns can leave it out.")
        return [own, *others]

    def _one_column_each(self) -> list[SeriesColumns]:
        kinds = ("series", "value") if self._numbers()[1:] else ("series",)
        facts = column_plan.facts_over(self._header, self._of_kind(*kinds))
        unnamed = dict.fromkeys(col for col in facts if not facts[col].keys() & {"name", "id"})
        named = {col: facts[col] for col in sorted(facts) if col not in unnamed}
        series = column_plan.with_companions(named)
        rest = [col for col in self._kinds if col not in facts]
        if rest and (own := self._measured(rest)):
            series = self._beside_own(own, series)
        elif len(series) == 1 and rest:
            series[0].beside |= self._beside(rest, series[0].value)
        filled = [col for col in unnamed if self._profiles[col].filled]
        if not series and len(filled) == 1:
            return [SeriesColumns(filled[0])]
        if filled and self._header.main is None:
            raise self._unclear("")
        for col in [*unnamed, *(c for c in self._of_kind("text") if not self._header.cell(c))]:
            self._refuse_overflow(col)
        for col in self._of_kind("text") if series and not self._is_chosen else ():
            self._grid.notes.decide("text column", self._header.cell(col), "it has no number")
        if ignored := [col for col in self._of_kind("text") if self._profiles[col].distinct > 1]:
            self._grid.warn(f"column {self._labels(ignored)} holds text, and was not read.")
        return series
