"""Read a file of exchange rates: which way each is quoted, and each month's last quote."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import polars as pl
from dateutil.easter import easter

from hedgescore.schemas.currencies import QUOTES
from hedgescore.schemas.errors import InputError
from hedgescore.schemas.inputs import RETURNS, SERIES_FACTS, ParsedFile
from hedgescore.schemas.months import month_end, month_index
from hedgescore.transforms.parsing.cells.currencies import is_currency
from hedgescore.transforms.parsing.cells.grid import Grid
from hedgescore.transforms.parsing.cells.numbers import MEND_CELL
from hedgescore.transforms.parsing.layouts.series_table import SeriesTable
from hedgescore.transforms.parsing.layouts.tables import selected
from hedgescore.transforms.parsing.notes import some

# No floating currency has moved so far in a month, and a slipped decimal mark moves it further.
LARGEST_MOVE = 5

# fmt: off
_FRED = {
    "AL": "AUD", "BZ": "BRL", "CA": "CAD", "CH": "CNY", "DN": "DKK", "EU": "EUR", "HK": "HKD",
    "IN": "INR", "JP": "JPY", "KO": "KRW", "MA": "MYR", "MX": "MXN", "NO": "NOK", "NZ": "NZD",
    "SD": "SEK", "SF": "ZAR", "SI": "SGD", "SL": "LKR", "SZ": "CHF", "TA": "TWD", "TH": "THB",
    "UK": "GBP", "US": "USD",
}
# fmt: on
_FRED_SERIES = re.compile(rf"(?i)(?<![a-z])(D|A|)EX({'|'.join(_FRED)})({'|'.join(_FRED)})(?![a-z])")
_ECB_SERIES = re.compile(r"EXR\.([A-Z])\.([A-Z]{3})\.([A-Z]{3})\.SP00\.([AE])")
_YAHOO = re.compile(r"(?<![A-Z])([A-Z]{3})?([A-Z]{3})(?:=|%3D)X")
_CODE = re.compile(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])")
_BETWEEN = r" \(?per (?:1[0,]* ?)?| to | in | ?= ?|[/_.-]| \(| ?"
_CODES = re.compile(rf"(?i)(?<![a-z])(?=(?:FX)?([a-z]{{3}})({_BETWEEN})([a-z]{{3}})(?![a-z]))")
_UNITS = re.compile(r"(?<![\d.:])(100|1,?000)(?![\d.:])")
_AVERAGE = re.compile(r"(?i)(?<![a-z])(average|avg|mean|moyenne)s?(?![a-z])|durchschnitt")
_FORWARD = re.compile(r"(?i)(?<![a-z])(forward|fwd|outright|future)s?(?![a-z])")
# Markets put these first, in this order. Otherwise a slash, as in USD/EUR, may mean "per"; and so
# may the mark that stands for it in a file's name.
_SENIORITY, _SLASHES = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF"), ("/", "_", "-", ".")
_ECB_STARTS = (["USD", "JPY", "BGN"], ["USD", "JPY", "CZK"])
# A weekly quote, or one before Easter, can be a month's last though a few days remain.
_LONGEST_PAUSE = 7
_DATE, _MONTH, _RATE = pl.col("date"), pl.col("month"), pl.col("rate")
_WHICH_WAY = (
    "Give --pair EURUSD if each number is dollars for 1 euro, and so on. With a column for each "
    "currency, give --pair 'EUR*' if each is for 1 euro, or --pair '*EUR' if each is in euros. "
    "Or name each column's pair, as in --rename HEADER=EURUSD"
)


@dataclass(frozen=True)
class Direction:
    """Which way a series is quoted: `pair` is EURUSD for dollars per euro."""

    pair: str
    evidence: str
    is_published: bool = False
    """Whether a publisher's convention gives it, which no option can overrule."""
    instead: str | None = None
    """For a series of averages, what to download in its place."""
    units: int = 1
    """How many of the first currency a quote is for."""


def holds_exchange_rates(grid: Grid) -> bool:
    """Whether a grid is plainly a download of exchange rates from the ECB, FRED or Yahoo."""
    named = [cell for cell in grid.top[0][1:] if cell] if grid.top else []
    is_yahoo = "Close" in named and _published(grid.file)
    return bool(is_yahoo or _is_ecb(grid) or (named and all(map(_published, named))))


def exchange_rate_file(tables: Iterable[SeriesTable], received: date | None) -> ParsedFile:
    """Reduce tables of dated quotes to the last of each month, under their pairs."""
    parts, is_early = [], False
    for table in map(selected, tables):
        grid = table.grid
        if len(table.rows):
            last = _last_quotes(table, received)
            parts.append(last.filter("is_whole"))
            # A day's rates, fetched each night, are no fault though most end no month.
            is_early = bool(received) and last["date"].n_unique() == 1
            if len(cut := last.filter(~pl.col("is_whole"))):
                months = some(f"{month:%Y-%m}" for month in cut["month"].unique().sort())
                why = f"quotes of {some(cut['pair'].unique().sort())} stop before the month's end"
                grid.notes.decide("left out", months, why)
    if not sum(map(len, parts)) and not is_early:
        remedy = "Give daily quotes that reach a month's end, such as the ECB's eurofxref-hist.zip"
        raise InputError("it has no month-end rate", remedy, code="no_whole_month", file=grid.file)
    rows = pl.concat(parts).sort(QUOTES.key)
    if len(rows.filter(_RATE.n_unique().over(QUOTES.key) > 1)):
        cause = "conflicting duplicates: its tables differ on a pair's rate"
        remedy = "Choose a table with --sheet or --rows"
        raise InputError(cause, remedy, code="conflicting_duplicates", file=grid.file)
    quotes = QUOTES.conform(rows.unique(QUOTES.key, maintain_order=True))
    pairs = quotes.select(series_id=pl.col("pair").unique(maintain_order=True))
    facts = pl.concat([SERIES_FACTS.empty(), pairs], how="diagonal")
    return ParsedFile("fx", RETURNS.empty(), facts, quotes=quotes)


def in_words(pair: str, rate: float, digits: int = 10) -> str:
    return f"1 {pair[:3]} = {rate:.{digits}g} {pair[3:]}"


def _last_quotes(table: SeriesTable, received: date | None) -> pl.DataFrame:
    """Give each pair's last quote of each month, and whether that month `is_whole`."""
    grid, series = table.grid, table.series.to_dicts()
    directions = {each["series"]: _direction(each, table) for each in series}
    for evidence in dict.fromkeys(each.evidence for each in directions.values()):
        pairs = [each.pair for each in directions.values() if each.evidence == evidence]
        grid.notes.decide("pairs", some(pairs), evidence)
    rows = table.rows.select(
        *("series", "date", "row", "col", "percent"),
        rate=pl.col("level" if "level" in table.rows.columns else "number")
        / pl.col("series").replace_strict({at: d.units for at, d in directions.items()}),
        pair=pl.col("series").replace_strict({at: d.pair for at, d in directions.items()}),
    )
    rows = rows.drop_nulls("rate").sort("pair", "date", "row", "col")
    is_change = pl.col("percent") & ("level" not in table.rows.columns)

    def refuse(wrong: pl.Expr, cause: str, remedy: str, code: str = "impossible_value") -> None:
        grid.refuse_any(rows.filter(wrong), cause, remedy, code=code)

    refuse((_RATE <= 0) | is_change, "an exchange rate is a price above zero", MEND_CELL)
    refuse(
        _RATE.first().over("pair", "date") != _RATE,
        "conflicting duplicates: this pair has another rate for the same day",
        "Give --skip-rows {line} or --skip-columns {column} to keep the other",
        "conflicting_duplicates",
    )
    if table.series["holds"].eq("level").any():
        is_weekly = (_DATE.dt.weekday().is_in([1, 7]).mean() > 0.8) & (pl.len() > 4)
        cause = "these are weekly bars, whose close is days after their date"
        refuse(is_weekly.over("pair"), cause, "Download daily rates instead", "average_rates")
    rows = _with_months(rows.unique(["pair", "date"], keep="first", maintain_order=True), table)
    if received:
        remedy = f"Give --last-month {received:%Y-%m}, or correct --received"
        cause = f"this is dated after the month in which the file came, {received:%Y-%m}"
        refuse(month_end(received.year, received.month) < _MONTH, cause, remedy, "future_month")
    holidays = [day for year in rows["date"].dt.year().unique() for day in _holidays(year)]
    next_days = (day.dt.offset_by("1d") for day in (_DATE, _MONTH))
    missed = pl.business_day_count(next(next_days), next(next_days), holidays=holidays)
    # Only in a table of month ends can a file's last row show that a holiday ended its month.
    is_monthly = (_MONTH.n_unique() == pl.len()) & (pl.len() > 1)
    is_followed = (_DATE.max() > _DATE) | (is_monthly & (missed <= 1))
    is_near = (_MONTH - _DATE).dt.total_days() <= _LONGEST_PAUSE
    has_ended = (received or date.max) >= _DATE
    rows = rows.with_columns(
        is_whole=((missed == 0) | is_near & is_followed.over("pair")) & has_ended
    )
    rows = rows.unique(QUOTES.key, keep="last", maintain_order=True)
    move = (_RATE / _RATE.shift()).over("pair")
    is_next = month_index(_MONTH).diff().over("pair") == 1
    cause = f"the rate changes more than {LARGEST_MOVE}-fold in a month"
    remedy = "Give --replace {cell}=NUMBER, or --first-month if the currency was redenominated"
    refuse(is_next & ~move.is_between(1 / LARGEST_MOVE, LARGEST_MOVE), cause, remedy)
    return rows


def _holidays(year: int) -> list[date]:
    """The holidays that can end a month early: Good Friday, Memorial Day and New Year's Eve."""
    memorial = date(year, 5, 31) - timedelta(date(year, 5, 31).weekday())
    return [easter(year) - timedelta(2), memorial, date(year, 12, 31)]


def _with_months(rows: pl.DataFrame, table: SeriesTable) -> pl.DataFrame:
    """Add `month`. A monthly series that is dated the 1st may be averages, or month ends."""
    grid, is_first = table.grid, _DATE.dt.day() == 1
    # Price sites add a row for the latest day.
    by_start = is_first & ((is_first.mean() > 0.5) & (pl.len() > 1)).over("pair")
    if grid.options.dated_by != "start" and not table.series["holds"].eq("level").any():
        cause = "its months are dated the 1st, as averages are, and returns need month-end rates"
        remedy = "Download daily rates; or give --dated-by start if each is its month's last quote"
        grid.refuse_any(rows.filter(by_start), cause, remedy, code="average_rates")
    month = _DATE.dt.month_end()
    is_closing = (
        by_start & (month.n_unique().over("pair") > 1) & (pl.len().over("pair", month) == 1)
    )
    return rows.with_columns(month=month, date=pl.when(is_closing).then(month).otherwise(_DATE))


# The direction of a quote


def _direction(series: dict[str, Any], table: SeriesTable) -> Direction:
    grid, given = table.grid, table.grid.options.pair
    labels = [text for key in ("id", "name", "header") if (text := series[key])]
    code = next((text for text in labels if is_currency(text)), None)
    found = next(filter(None, map(_named, labels)), None)
    if not found and code and _is_ecb(grid):
        found = Direction(f"EUR{code}", "the ECB quotes each currency for 1 euro")
    # A header that names both currencies is not overruled, though it was not understood.
    is_told = any(len(set(filter(is_currency, _CODE.findall(text)))) > 1 for text in labels)
    is_alone, is_starred = len(table.series) == 1, "*" in (given or "")
    around = [*table.titles, grid.sheet or "", grid.file] if is_alone and not is_told else []
    found = found or next(filter(None, map(_named, around)), None)
    cell = table.rows.filter(series=series["series"]).select("row", "col").row(0)
    if (found and found.instead) or _AVERAGE.search(" ".join([*labels, *table.titles, grid.file])):
        instead = (found and found.instead) or "daily or month-end rates"
        cause = "these are averages, and returns need each month's last rate"
        raise grid.refusal(cause, f"Download {instead} instead", *cell, code="average_rates")
    if _FORWARD.search(" ".join(labels)):
        cause, remedy = "these are forward rates", "Give spot rates, or --skip-columns {column}"
        raise grid.refusal(cause, remedy, *cell, code="average_rates")
    if given and is_starred:
        given = given.replace("*", code) if code else None
    may_overrule = is_alone or is_starred
    if given and found and given != found.pair and (found.is_published or not may_overrule):
        cause = f"--pair says {given}, but it is {found.pair}: {found.evidence}"
        raise grid.refusal(cause, "Leave out --pair", *cell, code="bad_option")
    if given and (found or may_overrule):
        found = Direction(given, "--pair")
    if not found or not (is_currency(found.pair[:3]) and is_currency(found.pair[3:])):
        cause = "nothing says which currencies these are, and which of them is priced in the other"
        raise grid.refusal(cause, _WHICH_WAY, *cell, code="unclear_pair")
    if units := _UNITS.search(" ".join(labels)):
        evidence = f"{found.evidence}; its quotes are for {units[0]} units"
        return replace(found, units=int(units[0].replace(",", "")), evidence=evidence)
    return found


def _named(text: str) -> Direction | None:
    pairs = set(_pairs_in(text))
    if published := _published(text):
        return published
    return Direction(pairs.pop(), f"the name {text!r}") if len(pairs) == 1 else None


def _published(text: str) -> Direction | None:
    if found := _FRED_SERIES.search(text):
        daily, priced_in, one = (each.upper() for each in found.groups())
        evidence = f"FRED's {found[0].upper()} is {_FRED[priced_in]} for 1 {_FRED[one]}"
        instead = None if daily == "D" else f"FRED's daily series DEX{priced_in}{one}"
        return Direction(_FRED[one] + _FRED[priced_in], evidence, True, instead)
    if found := _ECB_SERIES.search(text):
        frequency, priced_in, one, variant = found.groups()
        is_average = frequency != "D" and variant == "A"
        instead = f"the ECB's EXR.D.{priced_in}.{one}.SP00.A" if is_average else None
        return Direction(one + priced_in, f"the ECB's key {found[0]}", True, instead)
    if (found := _YAHOO.search(text)) and is_currency(found[2]):
        return Direction((found[1] or "USD") + found[2], f"Yahoo's symbol {found[0]}", True)
    return None


def _pairs_in(text: str) -> Iterator[str]:
    for first, between, second in _CODES.findall(text):
        one, other = first.upper(), second.upper()
        is_word = {first, second} & {"all", "All", "top", "Top"}
        if one == other or is_word or not (is_currency(one) and is_currency(other)):
            continue
        rank = [(*_SENIORITY, code).index(code) for code in (one, other)]
        if "per" in between.lower():
            yield other + one
        elif between not in _SLASHES or rank[0] < rank[1]:
            yield one + other


def _is_ecb(grid: Grid) -> bool:
    """Whether a table is the ECB's, by its name, or by its first columns and its last comma."""
    header = grid.top[0][1:] if grid.top else ()
    codes = [cell for cell in header if cell]
    if not codes or "EUR" in codes or not all(re.fullmatch("[A-Z]{3}", each) for each in codes):
        return False
    is_whole = codes[:3] in _ECB_STARTS or (codes[:2] == ["USD", "JPY"] and not header[-1])
    is_named = re.search(r"(?i)eurofxref|(?<![a-z])ecb(?![a-z])", grid.file)
    return bool(is_whole or is_named) and is_currency(codes[0])
